"""A fixed policy that reads covariates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyopeinf._arrays import Bools, Floats
from pyopeinf._data.log import Log, LoggedStates, States


@dataclass(frozen=True, eq=False)
class CovariatePolicy:
    """It gives the user's answer at logged decisions, and its mean where covariates are absent."""

    function: Callable[[States], Floats]
    means: Floats
    """These are the (S, A) mean probabilities over the logged decisions of each discrete state."""
    has_choice: Bools
    may_be_blank: Bools
    """These covariates are blank at some decision, so the function is known to take that."""
    all_may_be_blank: bool

    @classmethod
    def of(cls, function: Callable[[States], Floats], log: Log) -> "CovariatePolicy":
        """A state without a logged decision gets the mean over all of them."""
        states, has_choice = logged_decisions(log), log.has_choice
        answers, sums = function(states), np.zeros(log.available.shape)
        np.add.at(sums, states.codes, answers)
        unseen = ~sums.any(axis=1)
        sums[unseen] = np.where(
            has_choice[unseen, None], answers.sum(axis=0), log.available[unseen]
        )
        sums[~sums.any(axis=1)] = 1.0  # No decision at all had a choice.
        blank = np.isnan(states.covariates)
        means = sums / sums.sum(axis=1, keepdims=True)
        may_be_blank = np.asarray(blank.any(axis=0))
        return cls(function, means, has_choice, may_be_blank, bool(blank.all(axis=1).any()))

    def __call__(self, states: States) -> Floats:
        table = self.means[states.codes]
        if isinstance(states, LoggedStates):
            # Blanks that no decision has mark a next state whose covariates no row shows.
            blank = np.isnan(states.covariates)
            shown = ~(blank & ~self.may_be_blank).any(axis=1)
            shown &= self.all_may_be_blank | ~blank.all(axis=1)
            rows = np.flatnonzero(shown & self.has_choice[states.codes])
            table[rows] = self.function(states[rows])
        return table


def logged_decisions(log: Log) -> LoggedStates:
    """Return the decisions with a choice that a horizon may count, the censored ones included."""
    parts = [(log.state, log.features, log.covariates)]
    if (extra := log.unfollowed or log.spare_rows) is not None and extra.covariates is not None:
        kept = extra.step < log.n_steps
        parts.append((extra.state[kept], extra.features[kept], extra.covariates[kept]))
    codes, features, covariates = map(np.concatenate, zip(*parts, strict=True))
    return LoggedStates(codes, features, covariates)[log.has_choice[codes]]
