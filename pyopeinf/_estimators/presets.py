"""Our default way to fit, and the paper's two."""

from dataclasses import dataclass
from typing import Literal

from pyopeinf._kernels import structs
from pyopeinf._learners.protocol import Learner
from pyopeinf._learners.tabular import TabularLearner


@dataclass(frozen=True)
class Recipe:
    """Every choice that a preset makes. The defaults are ours."""

    learner: Learner | None = None  # None leaves it to the kind of state
    weighting: str = "uniform"
    n_repeats: int = 20
    paper_formulas: bool = False
    """Normal quantiles, NSAVE's standard error from its scales, and rewards taken as in [0, 1]."""
    state_law: int = structs.EMPIRICAL_LAW

    n_folds: int = 5
    one_half: bool = False
    """Whether a learned policy is evaluated on one half of the episodes only."""

    n_initial: int | None = None
    refit_every: int | None = None
    scale: Literal["recent", "held_out", "online"] = "recent"
    """NSAVE's scales come from recent training episodes, from others, or from earlier scores."""
    scale_window: int | None = 500
    scale_floor: float = 0.5
    """The smallest scale, as a share of what the rewards' spread would suggest."""
    behavior_from_all: bool = False
    """Whether NSAVE cross-fits the behavior's value on all episodes."""


RECIPES: dict[str | None, Recipe] = {
    None: Recipe(),
    "paper-simulation": Recipe(
        learner=TabularLearner("pseudocount", estimate_behavior=True),
        weighting="discounted",
        n_repeats=1,
        paper_formulas=True,
        state_law=structs.STATIONARY_LAW,
        n_folds=2,
        one_half=True,
        refit_every=5,
        scale="held_out",
        scale_window=None,
        scale_floor=0.01,
    ),
    "paper-drinkless": Recipe(
        learner=TabularLearner("hierarchical"),
        weighting="discounted",
        n_repeats=1,
        paper_formulas=True,
        state_law=structs.POOLED_LAW,
        n_initial=100,
        refit_every=5,
        scale="online",
        scale_window=30,
        scale_floor=0.01,
        behavior_from_all=True,
    ),
}
PRESETS = tuple(name for name in RECIPES if name is not None)
