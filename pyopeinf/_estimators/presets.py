"""The paper's two ways to fit."""

from dataclasses import replace

from pyopeinf._kernels import structs
from pyopeinf._learners.choices import Choices
from pyopeinf._learners.tabular.learner import TabularLearner

DEFAULT = Choices()
_PAPER = Choices(
    {"weighting": "discounted", "n_repeats": 1, "refit_every": 5},
    keeps_censored=False,
    weights_by_propensity=False,
    factors_ratio=False,
    converges_at_refits=True,
    splits_start_by_visits=False,
    follows_behavior_where_unseen=False,
    unit_rewards=True,
    initial_share=1.0,
    scale_floor=0.01,
    floor_from_past=False,
    error_from_scales=True,
    small_sample_corrections=False,
)
PRESETS = {
    "paper-simulation": replace(
        _PAPER,
        options=_PAPER.options
        | {"learner": TabularLearner("pseudocount", estimate_behavior=True)}
        | {"n_folds": 2, "scale_window": None},
        state_distribution=structs.STATIONARY_STATES,
        one_half=True,
        scale="held_out",
    ),
    "paper-drinkless": replace(
        _PAPER,
        options=_PAPER.options
        | {"learner": TabularLearner("hierarchical"), "n_initial": 100, "scale_window": 30},
        state_distribution=structs.POOLED_STATES,
        scale="online",
        behavior_from_all=True,
    ),
}
