"""Episodes as integer codes: the form that every later layer computes on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.times import TimeColumns
from pyopeinf._data.units import Units
from pyopeinf._errors import DataError

Kept = TypeVar("Kept")

TERMINAL = -1
"""The `next_state` of a transition that ends its episode for good."""
UNSEEN = -2
"""The `next_state` of a decision that was not terminal, but that no row follows."""
MAX_PAIRS = 1_000_000
"""Each fit holds many dense tables of states by actions, so their size is limited."""
MAX_TRANSITIONS = 2**31 - 1
"""The kernels number the rows with 32-bit integers."""
FIRST_ROWS = 20_000
"""Checks look at this many rows first, which usually settles them. It only saves time."""


@dataclass(frozen=True)
class States:
    """A set of states: the discrete part and the continuous part of each.

    Attributes
    ----------
    codes : (n,) integers
        Positions in ``Episodes.state_labels``. All zero where there is no discrete state.
    features : (n, p) floats
        The features. ``p`` is zero where there are none. Labels are held as codes from 0, and
        dates as days since 1970.
    """

    codes: Ints
    features: Floats

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Any) -> "States":
        return States(self.codes[rows], self.features[rows])


@dataclass(frozen=True, eq=False)
class LoggedStates(States):
    """The states of logged decisions, with what else was known there."""

    covariates: Floats
    known: dict[Any, Any] = field(default_factory=dict, repr=False)
    """Learners keep their bases' values at these states here."""

    def __getitem__(self, rows: Any) -> "LoggedStates":
        return LoggedStates(self.codes[rows], self.features[rows], self.covariates[rows])


@dataclass(frozen=True, eq=False)
class Unfollowed:
    """Censored decisions in row order: they are not terminal, but have no known next state."""

    position: Ints
    """How many of the log's transitions come before each."""
    episode: Ints
    state: Ints
    action: Ints
    reward: Floats
    features: Floats
    propensity: Floats | None
    step: Ints
    is_last: Bools
    """Whether it is its episode's last row."""
    covariates: Floats | None = None
    further_outcomes: Floats | None = None

    def __getitem__(self, rows: Bools) -> "Unfollowed":
        return Unfollowed(*(None if x is None else x[rows] for x in vars(self).values()))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class FittedBehavior:
    """What was cross-fitted beside the propensities, for n decisions and A actions."""

    means: Floats
    """(n, A). The mean reward under each action, less that of the log."""
    level: Floats
    """(n). Their average over the actions."""
    next_level: Floats
    """(n). The same at the next state."""
    rare: Bools
    """(n, A). Whether an action's fitted probability is near 0."""
    additive: "Log | None"
    """The same log under additive models, to compare with."""


@dataclass(frozen=True, eq=False)
class Log:
    """N ragged episodes of n transitions in all, over S discrete states and A actions.

    Kernels index with these arrays unchecked, and are compiled for exactly these types. So each
    is a private, writable, C-contiguous copy whose codes are in range.
    """

    offsets: Ints
    """int64 (N + 1). Episode i is rows offsets[i]:offsets[i + 1], which may be empty."""
    first_state: Ints
    """int32 (N). Each episode's first observed state, even where a gap follows it."""
    state: Ints
    """int32 (n)."""
    action: Ints
    """int32 (n)."""
    reward: Floats
    """(n). NaN is a missing outcome. In a `Problem`, a pseudo-outcome stands in every row."""
    next_state: Ints
    """int32 (n), or TERMINAL or UNSEEN."""
    first_features: Floats
    """(N, p). p may be zero."""
    features: Floats
    """(n, p)."""
    next_features: Floats
    """(n, p). At a terminal transition, the row's own features."""
    available: Bools
    """(S, A). What a policy may do: everything, but only the default action where unavailable."""
    behavior: Floats | None = None
    """(S, A). The logging policy, where it is known and depends on the discrete state alone."""
    propensity: Floats | None = None
    """(n). The probability of the action received, where it is known but is no such table."""
    step: Ints | None = None
    """int32 (n). Decisions since the episode's first; None where episodes have no gaps."""
    unfollowed: Unfollowed | None = None
    """Where some episodes are terminal, these rows are censored decisions."""
    spare_rows: Unfollowed | None = None
    """Where no episode is terminal, these rows may be censored decisions. A fit checks them."""
    covariates: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """These (n, c) columns precede each decision. NaN is a blank, and labels are codes."""
    next_covariates: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """These are the same at the next decision, and NaN where no row shows it."""
    n_labels: Ints | None = None
    """Each feature has its number of labels here, or 0 for a number. It is None if all are 0."""
    seen_reward: Floats | None = None
    """Where `reward` holds pseudo-outcomes, this has the outcomes themselves."""
    further_outcomes: Floats | None = None
    """(n, k). These are estimated and not optimized. NaN is a missing one."""
    further_names: tuple[str, ...] | None = None
    main_outcome: Floats | None = None
    """Where `reward` is a further outcome, this is the real one, which may explain dropout."""
    n_incomplete: int = 0
    """So many of the decisions lack their outcome or their next state."""
    must_keep_incomplete: bool = False
    """Whether the user asked by name that blank outcomes, or every last row, should count."""
    fitted: FittedBehavior | None = None
    """In a `Problem`, this is there if `propensity` was fitted, and not given."""
    clusters: pd.Index | None = None
    """(N). Each episode's independent unit, unless the episodes are the units."""
    times: TimeColumns | None = None
    """A log that was read from a table keeps its columns of time."""
    cache: dict[str, Any] = field(default_factory=dict, repr=False)
    """Indexes that later layers derive from the arrays above, kept for the next fit."""

    def __post_init__(self) -> None:
        for name in ("covariates", "next_covariates"):
            if not getattr(self, name).size:
                object.__setattr__(self, name, np.empty((len(self.state), 0)))

    @property
    def n_episodes(self) -> int:
        return len(self.first_state)

    @property
    def n_transitions(self) -> int:
        return len(self.state)

    @property
    def n_complete(self) -> int:
        return self.n_transitions - self.n_incomplete

    @property
    def n_states(self) -> int:
        return self.available.shape[0]

    @property
    def n_actions(self) -> int:
        return self.available.shape[1]

    @property
    def has_choice(self) -> Bools:
        """Whether several actions are available, by discrete state."""
        return self.available.sum(axis=1) > 1

    @property
    def has_features(self) -> bool:
        return self.features.shape[1] > 0

    @property
    def outcomes(self) -> Floats:
        """The rewards as they were seen, with NaN where they were not."""
        return self.reward if self.seen_reward is None else self.seen_reward

    @property
    def given_propensity(self) -> Floats | None:
        return self.propensity if self.fitted is None else None

    @property
    def behavior_source(self) -> str:
        if self.behavior is not None:
            return "known"
        return "estimated" if self.propensity is None else "known by row"

    @property
    def n_steps(self) -> int:
        """The decisions that the longest episode spans."""
        return int(self.lengths().max() if self.step is None else self.step.max() + 1)

    @property
    def units(self) -> Units:
        return Units(
            self.n_episodes, None if self.clusters is None else self.clusters.factorize()[0]
        )

    def unit_of_row(self) -> Ints:
        return self.units.of_episode.repeat(self.lengths())

    def lengths(self) -> Ints:
        return self.offsets[1:] - self.offsets[:-1]

    def steps(self) -> Ints:
        """Decisions since the episode's first, for each transition."""
        if self.step is not None:
            return self.step
        return np.arange(self.n_transitions) - np.repeat(self.offsets[:-1], self.lengths())

    def rows(self, episodes: Ints) -> Ints:
        """The transitions of these episodes, in the episodes' order."""
        lengths = self.offsets[episodes + 1] - self.offsets[episodes]
        shift = self.offsets[episodes] - (np.cumsum(lengths) - lengths)
        return np.arange(lengths.sum()) + np.repeat(shift, lengths)

    def every_outcome(self, reward: str) -> dict[str, Floats]:
        """Return the reward, under this name, and the further outcomes under theirs."""
        further = () if self.further_outcomes is None else self.further_outcomes.T
        return {reward: self.outcomes} | dict(zip(self.further_names or (), further, strict=True))

    def kept(self, name: str, work_out: Callable[[], Kept]) -> Kept:
        """Work out what depends on the log alone once, and keep it for the next fit."""
        if name not in self.cache:
            self.cache[name] = work_out()
        return self.cache[name]

    def all_states(self) -> States:
        """Every discrete state once, for data without features."""
        return States(np.arange(self.n_states), np.empty((self.n_states, 0)))


def check_pairs(n_states: int, n_actions: int) -> None:
    if n_states * n_actions > MAX_PAIRS:
        raise DataError(
            f"{n_states:,} states make at least {n_states * n_actions:,} state-action pairs, "
            f"and the limit is {MAX_PAIRS:,}. Use fewer states or actions, or give the numeric "
            "parts of the state as features."
        )


def check_transitions(n_transitions: int) -> None:
    if n_transitions > MAX_TRANSITIONS:
        raise DataError(
            f"The data hold {n_transitions:,} transitions, and the limit is "
            f"{MAX_TRANSITIONS:,}. Use a random sample of the episodes."
        )
