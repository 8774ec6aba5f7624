"""Our default way to fit, and the paper's two."""

from dataclasses import dataclass, field
from typing import Any, Literal

from pyopeinf._kernels import structs
from pyopeinf._learners.tabular.learner import TabularLearner


@dataclass(frozen=True)
class Preset:
    """The defaults are ours."""

    options: dict[str, Any] = field(default_factory=dict)
    as_published: bool = False
    """Normal quantiles, NSAVE's standard error from its scales, and rewards taken as in [0, 1]."""
    state_distribution: int = structs.EMPIRICAL_STATES
    one_half: bool = False
    """Whether a learned policy is evaluated on one half of the episodes only."""
    scale: Literal["recent", "held_out", "online"] = "recent"
    """NSAVE's scales come from recent training episodes, from others, or from earlier scores."""
    scale_floor: float = 0.5
    """The smallest scale, as a share of what the rewards' spread would suggest."""
    behavior_from_all: bool = False
    """Whether NSAVE cross-fits the behavior's value on all episodes."""


_PAPER = {"weighting": "discounted", "n_repeats": 1, "refit_every": 5}
PRESETS = {
    "paper-simulation": Preset(
        _PAPER
        | {"learner": TabularLearner("pseudocount", estimate_behavior=True)}
        | {"n_folds": 2, "scale_window": None},
        as_published=True,
        state_distribution=structs.STATIONARY_STATES,
        one_half=True,
        scale="held_out",
        scale_floor=0.01,
    ),
    "paper-drinkless": Preset(
        _PAPER | {"learner": TabularLearner("hierarchical"), "n_initial": 100, "scale_window": 30},
        as_published=True,
        state_distribution=structs.POOLED_STATES,
        scale="online",
        scale_floor=0.01,
        behavior_from_all=True,
    ),
}
