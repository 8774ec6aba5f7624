"""The options that several estimators take."""

from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Annotated, Any

from pyopeinf._data.episodes import Episodes
from pyopeinf._estimators.options import Option
from pyopeinf._estimators.presets import PRESETS
from pyopeinf._learners.protocol import Learner
from pyopeinf._options import check_choice, check_count, check_number

Gamma = Annotated[
    float,
    Option(
        "The discount, from 0 to 1. It may be 1 only where episodes terminate.",
        partial(check_number, low=0, high=1),
    ),
]


@dataclass(eq=False, repr=False)
class OfEveryEstimator:
    data: Annotated[
        Episodes,
        Option("The logged decisions.", help_in_r="From [episodes()] or [episodes_from_arrays()]."),
    ]
    _: KW_ONLY
    learner: Annotated[
        Learner | None,
        Option(
            "By default `TabularLearner()`, or `LinearLearner()` for continuous states.",
            help_in_r="By default [tabular_learner()], or [linear_learner()] with features.",
        ),
    ] = None
    start: Annotated[
        Any,
        Option(
            'Where the policy starts: `"first"` (the episodes\' first states, the default), '
            '`"pooled"` (all their states), or probabilities by state, as a vector or a table.',
            by_state=True,
        ),
    ] = None
    n_repeats: Annotated[
        int | None,
        Option(
            "The number of random orderings or splits to average, by default 20.",
            partial(check_count, low=1),
            default=20,
        ),
    ] = None


@dataclass(eq=False, repr=False, kw_only=True)
class OfDoublyRobust(OfEveryEstimator):
    weighting: Annotated[
        str | None,
        Option(
            'The weight of an episode\'s steps in its score: `"uniform"`, the default and the more '
            'precise, or `"discounted"`.',
            partial(check_choice, choices=("uniform", "discounted")),
            default="uniform",
        ),
    ] = None
    preset: Annotated[
        str | None,
        Option(
            '`"paper-simulation"` or `"paper-drinkless"`, to follow one of the paper\'s two '
            "protocols. An explicit option overrides the preset.",
            partial(check_choice, choices=tuple(PRESETS)),
        ),
    ] = None
