"""Fit one estimator over a grid of options, data sets and seeds."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.plotting import PlotAccessor

from pyopeinf._data.episodes import Episodes
from pyopeinf._errors import DataError, ReplicationWarning, warn
from pyopeinf._jobs.caught_warnings import Caught, recording
from pyopeinf._jobs.processes import run_tasks
from pyopeinf._messages import message
from pyopeinf._options import check_alpha
from pyopeinf._results.failures import failure_text
from pyopeinf._sensitivity.grid import Setting, list_seeds, list_settings

_NUMBERS = ["estimate", "std_error", "statistic", "p_value", "lower", "upper", "lower_bound"]
_AT_A_HORIZON = ["model", "model_p_value", "effective_windows", "completed_share"]
_MESSAGES_PER_CATEGORY = 5  # More would flood the console, and the table holds them all.
_NEEDED = {"seed", "parameter", "estimate", "lower", "upper"}


class _Plot(PlotAccessor):
    def __init__(self, table: pd.DataFrame) -> None:
        super().__init__(table)
        self._table = table

    def __call__(self, *args: Any, **options: Any) -> Any:
        """Draw the intervals by setting, with the spread over seeds, and return the axes.

        Over several horizons, it draws the estimates against the horizon, beside the Markov
        model's prediction. Over several budgets, it draws the gain curve, beside treating as many
        at random. Neither holds if `by` is given.

        Given `kind`, `x` or `y`, this is pandas' own `DataFrame.plot`.

        Parameters
        ----------
        parameter : str or list of str, optional
            By default the improvement, or all parameters in a table that lacks it.
        by : column or list of columns, optional
            The columns that tell settings apart. By default, those before ``seed``.
        ax, figsize, title : optional
            As in pandas.
        """
        if args or options.keys() & {"kind", "x", "y"} or not _NEEDED.issubset(self._table):
            return super().__call__(*args, **options)
        from pyopeinf._sensitivity.plot import plot_settings

        return plot_settings(self._table, **options)


class SensitivityFrame(pd.DataFrame):
    """A DataFrame whose ``plot()`` draws intervals by setting. See `sensitivity`."""

    @property
    def _constructor(self) -> type["SensitivityFrame"]:
        return SensitivityFrame

    @property
    def plot(self) -> _Plot:
        """``plot(parameter=None, by=None, ax=None)``, or any of pandas' plots."""
        return _Plot(self)


class _Task(NamedTuple):
    estimator: type
    setting: Setting
    seed: int
    alpha: float

    def __str__(self) -> str:
        labels = self.setting.labels | {"seed": self.seed}
        return ", ".join(f"{name}={label}" for name, label in labels.items())


class _Outcome(NamedTuple):
    numbers: dict[str, list[float]]  # They are by parameter. A run that failed has none.
    error: str
    warnings: Caught


def sensitivity(
    estimator: type,
    data: Episodes | Mapping[str, Episodes],
    grid: Mapping[str, Any] | None = None,
    *,
    seeds: Iterable[int] = range(5),
    alpha: float = 0.05,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> SensitivityFrame:
    """Fit an estimator for every combination of options, data set and seed.

    Parameters
    ----------
    estimator : class
        Such as `NSAVE`.
    data : Episodes, or a mapping from names to Episodes
    grid : mapping, optional
        From an option to a list of its values, or to a mapping from names to its values.
    seeds : sequence of int
        Every setting is fitted with each of these, by default 0 to 4.
    alpha : float
    n_jobs : int, optional
        The number of processes, or -1 for one per core. By default the fits run here, unless a
        ``joblib.parallel_config`` says otherwise. The table is the same for any number.
    progress : bool, optional
        Whether to show a progress bar. By default, one appears after two seconds.
    **options
        The options that stay fixed, such as ``gamma=0.7``.

    Returns
    -------
    DataFrame
        A row per setting, seed and parameter. The columns are ``data`` (if they were named), the
        grid's options, ``seed``, ``parameter``, those of `Results.to_frame`, ``simulated``, and
        the run's ``error`` and ``warnings`` (empty text if there were none). Its
        ``plot(parameter=None, by=None, ax=None)`` draws the intervals by setting. With a horizon,
        there are also the Markov ``model``'s prediction, the ``model_p_value`` of its check, the
        ``effective_windows`` and the ``completed_share``; see `Diagnostics`.

    Raises
    ------
    DataError
        Before any fit if an option is unknown or missing, and afterwards if every run failed.

    Warns
    -----
    ReplicationWarning
        If some runs failed. They keep their rows, with NaN for the numbers.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.datasets.drinkless_episodes(ope.datasets.simulate_drinkless())
    >>> table = ope.sensitivity(ope.NSAVE, data, {"gamma": [0.5, 0.7]}, seeds=range(3))
    >>> len(table)
    18
    >>> ax = table.plot()
    """
    settings = list_settings(estimator, data, grid, options)
    seeds, alpha = list_seeds(seeds), check_alpha(alpha)
    tasks = [_Task(estimator, setting, seed, alpha) for setting in settings for seed in seeds]
    outcomes = run_tasks(_run, tasks, n_jobs=n_jobs, progress=progress, title="sensitivity")
    _repeat_warnings(tasks, outcomes)
    _report_failures(tasks, outcomes)
    table = _tabulate(tasks, outcomes)
    table.attrs.update(estimator=estimator.__name__, alpha=alpha)
    return table


def _run(task: _Task) -> _Outcome:
    setting, numbers, error = task.setting, {}, ""
    with recording() as caught:
        try:
            estimator = task.estimator(setting.data, **setting.options)
            results = estimator.fit(seed=task.seed, **setting.fit_options)
            table = results.to_frame(task.alpha)[_NUMBERS]
            if setting.options.get("horizon") is not None:
                found = results.diagnostics()
                table = table.assign(
                    model=found.model_check["model"],
                    model_p_value=found.model_check["p_value"],
                    **found.overlap[["effective_windows", "completed_share"]],
                )
            numbers = dict(zip(table.index, table.to_numpy().tolist(), strict=True))
        except Exception as failure:
            error = failure_text(type(failure), failure)
    return _Outcome(numbers, error, list(dict.fromkeys(caught)))


def _repeat_warnings(tasks: list[_Task], outcomes: list[_Outcome]) -> None:
    """Give each distinct warning once, in the caller's process."""
    sources: dict[Any, dict[str, list[_Task]]] = defaultdict(lambda: defaultdict(list))
    for task, outcome in zip(tasks, outcomes, strict=True):
        for category, text in outcome.warnings:
            sources[category][text].append(task)
    for category, messages in sources.items():
        for text, runs in list(messages.items())[:_MESSAGES_PER_CATEGORY]:
            where = f"In {len(runs):,} of {len(tasks):,} runs; first {runs[0]}."
            warn(message("{text} ({where})", text=text, where=where), category)
        if (n_more := len(messages) - _MESSAGES_PER_CATEGORY) > 0:
            warn(f"The `warnings` column holds {n_more:,} more of this kind.", category)


def _report_failures(tasks: list[_Task], outcomes: list[_Outcome]) -> None:
    failed = [k for k, outcome in enumerate(outcomes) if outcome.error]
    if not failed:
        return
    task, error = tasks[failed[0]], outcomes[failed[0]].error
    first = message("The first ({task}) gave {error}", task=task, error=error)
    if len(failed) == len(tasks):
        raise DataError(message("Every run failed. {first}", first=first))
    warn(
        message(
            "{n_failed:,} of {n_runs:,} runs failed, and have NaN for their numbers: see the "
            "`error` column. {first}",
            n_failed=len(failed),
            n_runs=len(tasks),
            first=first,
        ),
        ReplicationWarning,
    )


def _tabulate(tasks: list[_Task], outcomes: list[_Outcome]) -> SensitivityFrame:
    # A failed run gets every parameter's row, so that selecting one does not hide the failure.
    names = (name for outcome in outcomes for name in outcome.numbers)
    blank: dict[str, list[float]] = {name: [] for name in names}
    at_horizon = any(task.setting.options.get("horizon") is not None for task in tasks)
    measures = _NUMBERS + _AT_A_HORIZON * at_horizon
    rows = []
    for task, outcome in zip(tasks, outcomes, strict=True):
        said = "\n".join(failure_text(*warning) for warning in outcome.warnings)
        before = (*task.setting.labels.values(), task.seed)
        after = (task.setting.data._simulated, outcome.error, said)
        for parameter, numbers in (outcome.numbers or blank).items():
            missing = [np.nan] * (len(measures) - len(numbers))
            rows.append((*before, parameter, *numbers, *missing, *after))
    columns = [*tasks[0].setting.labels, "seed", "parameter", *measures]
    return SensitivityFrame(rows, columns=[*columns, "simulated", "error", "warnings"])
