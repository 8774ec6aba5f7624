"""Checks that a user's function is one fixed policy, and that it differs from the baseline."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.log import Log, LoggedStates, States
from pyopeinf._data.policies.covariates import CovariatePolicy, logged_decisions
from pyopeinf._data.policies.rule import Rule
from pyopeinf._errors import DataError, DataWarning, warn
from pyopeinf._messages import message

_TRIALS = 2_000
"""A function is asked so many times, which shows random draws in 1% of them almost surely."""
_FEWEST_TRIALS, _SECONDS = 30, 0.05
"""A function of one state may be slow, so the trials stop after this time, but not before 30."""
_TOLERANCE = 1e-5
"""A model in float32 may change its probabilities this much with the size of the batch."""


def logged_choices(log: Log) -> States:
    """Return the logged states in which there was a choice. Discrete ones come once each."""
    states = States(log.state, log.features) if log.has_features else log.all_states()
    free = log.has_choice
    if not log.has_features:
        free &= np.bincount(log.state, minlength=log.n_states) > 0
    return states[free[states.codes]]


def check_each_state(
    function: Callable[[Any], Any],
    states: list[Any],
    read: Callable[[list[Any]], Floats],
    table: Floats,
    name: str,
) -> None:
    """Refuse a function of one state that does not give `table` again."""
    deadline, last = time.perf_counter() + _SECONDS, None
    for n_asked in range(0, _TRIALS, len(states) or _TRIALS):
        if n_asked >= _FEWEST_TRIALS and time.perf_counter() > deadline:
            break
        # The reverse order shows a function that remembers its earlier calls.
        answers = [function(state) for state in reversed(states)][::-1]
        if not _are_same_labels(answers, last) and _differ(read(answers), table):
            raise _random(name)
        last = answers


def check_rows(policy: Callable[[States], Floats], states: States, name: str) -> None:
    """Refuse a function of a frame whose answer for a row changes with anything but that row."""
    if not len(states):
        return
    states = states[np.linspace(0, len(states), _TRIALS, endpoint=False).astype(np.int64)]
    table = policy(states)
    if _differ(policy(states), table):
        raise _random(name)
    for rows in _other_company(states, table):
        again = None
        with suppress(Exception):  # A sound function may need several rows, or every label.
            again = policy(states[rows])
        if again is not None and _differ(again, table[rows]):
            raise DataError(
                f"{name} must give each state one answer, from that state alone, but its answer "
                "changed with the other rows or their order. Write numbers in place of mean(), "
                "median(), ranks and the like: fix the threshold first. If it draws its action at "
                "random, return the probabilities of the actions instead."
            )


def warn_if_same_as_baseline(
    data: Episodes,
    name: str,
    policy: Callable[[States], Floats],
    baseline: Callable[[States], Floats] | None,
    given: tuple[Any, Any],
) -> None:
    """Warn of a rule that takes the baseline's action in every logged decision.

    `given` holds the policy and the baseline as the user wrote them. An action or a table equals
    the baseline by intent, as one of `all_policies` must, and so raises no warning.
    """
    is_rule = callable(given[0]) or isinstance(given[0], Rule)
    if baseline is None or given[0] is given[1] or not (is_rule or callable(given[1])):
        return
    reads_covariates = any(isinstance(one, CovariatePolicy) for one in (policy, baseline))
    states = logged_decisions(data._log) if reads_covariates else logged_choices(data._log)
    for part in (states[:: len(states) // _TRIALS + 1], states):  # A sample usually settles it.
        if not len(part) or not np.array_equal(table := policy(part), baseline(part)):
            return
    if is_rule or (table == table[0]).all():
        warn(
            f"{name} never departs from the baseline in these data, so its improvement is 0 and "
            "says nothing. Check that the labels and thresholds in your rule occur in the data, "
            "with the same spelling, case and units.",
            DataWarning,
        )


def _other_company(states: States, table: Floats) -> Iterator[Ints]:
    """Yield sets of rows in which a mean, a quantile, a rank or a neighbor would be different."""
    columns = states.features
    if isinstance(states, LoggedStates):
        columns = np.hstack([np.nan_to_num(states.covariates), columns])
    order = np.lexsort((states.codes, *columns.T, *table.T))
    yield np.random.default_rng(0).permutation(order)
    for end in (order[: len(order) // 4], order[-len(order) // 4 :]):
        yield end
        yield np.concatenate([end, end, order[::2]])
    # A function of the first few features is the common case, and each call takes time.
    first = columns[:, :3]
    for row in np.unique([order[0], order[-1], *first.argmin(axis=0), *first.argmax(axis=0)]):
        yield np.array([row])


def _are_same_labels(answers: list[Any], last: list[Any] | None) -> bool:
    with suppress(ValueError):  # Arrays have no single truth value.
        return answers == last
    return False


def _differ(one: Floats, other: Floats) -> bool:
    return not np.allclose(one, other, rtol=0, atol=_TOLERANCE, equal_nan=True)


def is_refusal(error: Exception) -> bool:
    """Say whether these checks raised the error, or their counterparts in R."""
    return "draw at random" in str(error) or "from that state alone" in str(error)


def _random(name: str) -> DataError:
    return DataError(
        message(
            "{name} gave different answers for the same state, so it seems to draw at random. One "
            "draw is not that policy. Return the probabilities of the actions instead, as in "
            "{example!r}.",
            name=name,
            example={"none": 0.9, "tip": 0.1},
        )
    )
