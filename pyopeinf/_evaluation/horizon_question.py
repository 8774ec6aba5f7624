"""The question at a horizon, and the options that have no meaning there."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyopeinf._data.frames.unfollowed import LAST_ROWS, has_closing_decisions
from pyopeinf._data.log import TERMINAL
from pyopeinf._data.values import count
from pyopeinf._errors import DataError
from pyopeinf._evaluation.missing.dropout import continuations
from pyopeinf._kernels import structs
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.windows import Windows
from pyopeinf._options import check_choice

_MOST_TERMS = 50_000_000  # edges or cells, times the horizon
_FEWEST_EPISODES = 10


def at_horizon(problem: Problem, options: Any) -> Problem:
    _refuse_others(options)
    horizon, log, gamma = options.horizon, problem.log, problem.gamma
    _check_length(problem, horizon)
    first = check_choice("start", options.start or "pooled", ("first", "pooled")) == "first"
    windows = Windows(log, horizon, gamma, 0 if first else log.n_steps - horizon)
    problem = replace(problem, windows=windows, start=structs.FIRST if first else structs.POOLED)
    _check_size(problem, windows)
    if any(parts := continuations(problem)):
        seen, linked = (one.weight if one else np.ones(log.n_transitions) for one in parts)
        problem = replace(problem, windows=replace(windows, went_on=(seen, linked)))
    never_ends = gamma == 1 and not (log.next_state == TERMINAL).any()
    # For a learner that knows no horizon, this discount looks about as far ahead.
    return (
        replace(problem, gamma=1 - 1 / windows.discounted_steps)
        if problem.learns or never_ends
        else problem
    )


def _refuse_others(options: Any) -> None:
    if options.preset is not None:
        raise DataError("The paper's protocols have no horizon. Drop preset, or horizon.")
    if options.weighting == "discounted":
        raise DataError(
            "With a horizon every window counts alike, and gamma discounts within it. Drop "
            "weighting, or for the value from the first decision use start='first'."
        )
    if not (options.start is None or isinstance(options.start, str)):
        raise DataError(
            "With a horizon, windows start where the trial was, so start must be 'pooled' or "
            "'first'. A distribution of your own needs the Markov model: drop horizon for that."
        )


def _check_length(problem: Problem, horizon: int) -> None:
    log = problem.log
    if horizon <= log.n_steps:
        return
    raise DataError(
        f"horizon={horizon} is longer than every episode: the longest in column "
        f"{problem.labels.id_column!r} has {count(log.n_steps, 'decision')}. Use a horizon of at "
        f"most {log.n_steps}." + f" {LAST_ROWS}" * has_closing_decisions(log)
    )


def _check_size(problem: Problem, windows: Windows) -> None:
    n_starting = int(np.count_nonzero(windows.numbers))
    if n_starting < min(_FEWEST_EPISODES, problem.log.n_episodes):
        raise DataError(
            f"Only {count(n_starting, 'episode')} of column {problem.labels.id_column!r} can start "
            f"a window of {count(windows.horizon, 'decision')}, and {_FEWEST_EPISODES} are needed. "
            "Use a shorter horizon, with start='pooled'."
        )
    size = max(len(problem.graph.cell), problem.log.available.size)
    if size * windows.horizon > _MOST_TERMS:
        raise DataError(
            f"horizon={windows.horizon} is too long for so many states. Use at most "
            f"{_MOST_TERMS // size}, or merge states."
        )
