"""One batch of Monte Carlo replications: simulate, fit, and set each answer beside its truth."""

import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats
from pyopeinf._data.episodes import Episodes
from pyopeinf._errors import ConvergenceError, DataError
from pyopeinf._estimators.tailoring import gain_and_fits
from pyopeinf._jobs.caught_warnings import Caught, recording
from pyopeinf._messages import message, type_name
from pyopeinf._results.failures import failure_text
from pyopeinf._results.results import Results
from pyopeinf._results.selection import SelectionResults
from pyopeinf._simulation import tailoring
from pyopeinf._simulation.fitted import comparator_value, evaluated_values
from pyopeinf._simulation.mdp import TabularMDP

Row = dict[str, Any]

KEYS = ["design", "n_episodes", "length", "estimator", "parameter"]
NUMBERS = ["estimate", "std_error", "lower", "upper", "lower_bound"]
NUMBERS += ["optimum_lower", "optimum_upper", "truth", "evaluated", "optimum"]
COLUMNS = [*KEYS, "winner_method", "replication", *NUMBERS, "warning", "error"]


@dataclass(frozen=True)
class Plan:
    """What every batch of a run shares."""

    estimators: Mapping[str, Callable[..., Any]]
    parameters: tuple[str, ...]
    seed: int
    alpha: float
    optimum_interval: bool
    winner_methods: tuple[str, ...]
    dropout: Any
    missing: Any
    known_behavior: bool
    record: Callable[[Results], Mapping[str, Any]] | None


@dataclass(frozen=True)
class Batch:
    plan: Plan
    design: str
    mdp: TabularMDP
    n_episodes: int
    length: int
    replications: range

    def run(self) -> list[Row]:
        with recording() as warned:
            return [row for index in self.replications for row in self._replicate(index, warned)]

    def _replicate(self, index: int, warned: Caught) -> Iterator[Row]:
        plan, sizes = self.plan, (self.n_episodes, self.length)
        # Each replication has its own stream, so that neither the batches nor other designs matter.
        key = [plan.seed, zlib.crc32(self.design.encode()), *sizes, index]
        data_seed, fit_seed = np.random.SeedSequence(key).generate_state(2, np.uint64).tolist()
        data = self.mdp.sample(
            *sizes,
            seed=data_seed,
            dropout=plan.dropout,
            missing=plan.missing,
            known_behavior=plan.known_behavior,
        )
        place = dict(zip(KEYS, (self.design, *sizes), strict=False), replication=index)
        for name, build in plan.estimators.items():
            warned.clear()
            try:
                rows = self._fit(build, data, fit_seed >> 33)
            except Exception as error:
                rows = [{"error": failure_text(type(error), error)}]
            warning = failure_text(*warned[0]) if warned else None
            shared = place | {"estimator": name, "warning": warning}
            yield from (row | shared for row in rows)

    def _fit(self, build: Callable[..., Any], data: Episodes, seed: int) -> list[Row]:
        plan, gamma = self.plan, self.mdp.gamma
        quietly: Row = {"seed": seed, "n_jobs": 1, "progress": False}
        if (options := tailoring.options_of(build)) is not None:
            options = quietly | {"alpha": plan.alpha} | options | {"gamma": gamma}
            table, fits = gain_and_fits(data, **options)
            gains = [self._truths(fit, options.get("start"), ["improvement"]) for fit in fits]
            # The gain is over the best constant action, so it is the least of the improvements.
            truth = pd.DataFrame([one["improvement"] for one in gains]).min().to_dict()
            return [tailoring.answer(table, options["alpha"]) | truth | self._recorded(table)]
        estimator = build(data, gamma=gamma)
        if isinstance(estimator, pd.DataFrame):  # A function of the user's called tailoring_gain.
            return [tailoring.answer(estimator, plan.alpha) | self._recorded(estimator)]
        if not hasattr(estimator, "fit"):
            text = "An estimator's function must return it unfitted, but this one gave a {kind}."
            raise DataError(message(text, kind=type_name(estimator)))
        results = estimator.fit(**quietly)
        if not np.isfinite([results._inference.estimate, results._inference.se]).all():
            raise ConvergenceError("The estimate or its standard error is not finite.")
        truths = self._truths(results, _given_start(estimator, results), plan.parameters)
        extra = self._recorded(results)
        is_selection = isinstance(results, SelectionResults)
        answers = _winner_answers(results, plan) if is_selection else _answers(results, plan)
        return [answer | truths[answer["parameter"]] | extra for answer in answers]

    def _recorded(self, results: Any) -> Row:
        extra = dict(self.plan.record(results)) if self.plan.record else {}
        if taken := extra.keys() & set(COLUMNS):
            text = "record returned {names!r}, which are taken. Use other names."
            raise DataError(message(text, names=sorted(taken)))
        return extra

    def _truths(self, results: Results, given: Any, parameters: Sequence[str]) -> dict[str, Row]:
        """`given` is where the policies start, if the estimator was told that."""
        mdp, study, horizon = self.mdp, results._study, results._study.horizon
        start = given if study.options["start"] == "given" else study.options["start"]
        if mdp.hidden and not isinstance(start, str):
            raise DataError(
                "An initial distribution of the observed states leaves the hidden part open, so "
                "there is no one truth. Use start='first' or 'pooled'."
            )
        for name in filter(study.options.get, ("among", "later_outcomes")):
            raise DataError(
                f"monte_carlo does not know the truth with {name}. Drop it, or fit samples of the "
                "design in a loop of your own."
            )
        truth = mdp._truth(horizon, start, self.length, self.plan.dropout)
        evaluated = evaluated_values(truth, mdp._view, results, parameters)
        # Bellman's equation gives neither the best policy of part of a state, nor the best one
        # that stays the same over a horizon.
        known = horizon is None and not mdp.hidden
        best = float(np.einsum("s,s", mdp._process.optimum.value, truth.start)) if known else np.nan
        optima = {"value": best}
        if "improvement" in parameters:
            optima["improvement"] = best - comparator_value(truth, mdp._view, results)
        aims_at_optimum = known and study.target.learned
        return {
            p: {
                "truth": optima[p] if aims_at_optimum else value,
                "evaluated": value,
                "optimum": optima[p],
            }
            for p, value in zip(parameters, evaluated, strict=True)
        }


def _given_start(estimator: Any, results: Results) -> str | Floats | None:
    if results.options["start"] != "given":
        return None
    # A separate sample of first states is taken to come from the MDP's initial distribution.
    if getattr(estimator, "_first_states", None) is not None:
        return "first"
    return estimator._problem.given_start


def _answers(results: Results, plan: Plan) -> Iterator[Row]:
    """Read the arrays behind the results, since building frames would cost as much as a fit."""
    inference, alpha = results._inference, plan.alpha
    lower, upper, bound = inference.limit(np.array([[1 - alpha / 2], [alpha / 2], [1 - alpha]]))
    columns = {"estimate": inference.estimate, "std_error": inference.se}
    columns |= {"lower": lower, "upper": upper, "lower_bound": bound}
    wanted = plan.optimum_interval and not isinstance(results._optimum.get(), str)
    optimum = results.optimum_interval(alpha) if wanted else None
    for parameter in plan.parameters:
        k = results._study.parameters.index(parameter)
        row: Row = {name: float(values[k]) for name, values in columns.items()}
        if optimum is not None:
            row["optimum_lower"], row["optimum_upper"] = optimum.loc[parameter]
        yield row | {"parameter": parameter}


def _winner_answers(results: SelectionResults, plan: Plan) -> Iterator[Row]:
    from scipy.special import stdtrit

    for parameter in plan.parameters:
        estimates, selection = results._values if parameter == "value" else results._gains
        k = int(selection.winners(estimates)[0])
        row = {"parameter": parameter, "estimate": estimates[k], "std_error": selection.se[k]}
        for method in plan.winner_methods:
            if method == "naive":
                radius = stdtrit(results.nobs - 1, 1 - plan.alpha / 2) * selection.se[k]
                limits = estimates[k] - radius, estimates[k] + radius
            else:
                _, lower, upper = selection.interval(estimates, method, plan.alpha)
                limits = lower[0], upper[0]
            yield row | {"winner_method": method, "lower": limits[0], "upper": limits[1]}
