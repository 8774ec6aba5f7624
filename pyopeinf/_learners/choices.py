"""The choices by which the paper's protocols differ from our default way to fit."""

from dataclasses import dataclass, field
from typing import Any, Literal

from pyopeinf._kernels import structs


@dataclass(frozen=True, eq=False)
class Choices:
    """The defaults are ours. A preset is another set of these."""

    options: dict[str, Any] = field(default_factory=dict)
    """These stand in for the options that the user leaves out."""

    keeps_censored: bool = True
    """Whether a decision counts though no row follows it, where episodes can terminate."""
    weights_by_propensity: bool = True
    """Whether training transitions are weighted by their rows' inverse propensities."""
    factors_ratio: bool = True
    """Whether a linear learner fits the ratio of the states, and multiplies it by the odds."""
    converges_at_refits: bool = False
    """Whether a linear learner's policy iteration runs to its end at each of NSAVE's refits."""
    splits_start_by_visits: bool = True
    """Whether a start that leaves availability open follows the training episodes' visits."""
    follows_behavior_where_unseen: bool = True
    """Whether a learned policy follows the behavior in a state that training never saw."""
    state_distribution: int = structs.EMPIRICAL_STATES
    """The logged distribution of the states, by which the ratio divides."""
    unit_rewards: bool = False
    """Whether the softmax takes the rewards to lie between 0 and 1."""

    one_half: bool = False
    """Whether a learned policy is evaluated on one half of the episodes only."""
    initial_share: float = 0.25
    """NSAVE's first training set holds at most this share of the episodes."""
    scale: Literal["recent", "held_out", "online"] = "recent"
    """NSAVE's scales come from recent training episodes, from others, or from earlier scores."""
    scale_floor: float = 0.5
    """The smallest scale is this share of what the rewards' spread would suggest."""
    floor_from_past: bool = True
    """Whether that spread is of the training episodes alone, and not of all."""
    behavior_from_all: bool = False
    """Whether NSAVE cross-fits the behavior's value on all episodes."""

    error_from_scales: bool = False
    """Whether NSAVE's standard error comes from its scales, and not from its scores."""
    small_sample_corrections: bool = True
    """Whether intervals use t quantiles, and allow for skewness, refits and rare outcomes."""
