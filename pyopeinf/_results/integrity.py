"""Check that saved results are whole, where no checksum can vouch for them."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._errors import NotAvailableError
from pyopeinf._inference.scores import Inference
from pyopeinf._jobs.caught_warnings import recording
from pyopeinf._records.run import Run
from pyopeinf._records.study import FinalFit, FittedProcess, Study
from pyopeinf._results.frames import POLICY_PARAMETERS
from pyopeinf._results.results import Results


def check_whole(results: Results, estimates: Any) -> None:
    """Raise some error unless the parts fit together, and every view of them can be made.

    `estimates` is the file's readable copy of the estimates, if it has one.
    """
    study, final = results._study, results._final.get()
    with np.errstate(all="ignore"):
        _check_estimates(results, estimates)
        for table in results._tables.values():
            _check_inference(table.inference, len(table.rows))
        _require(study.clusters is None or study.clusters.index.equals(study.ids), "the clusters")
        _check_policy(study, final)
        _check_pooled(study, final)
        for run in results._runs:
            _check_run(study, final, run)
        if (process := results._process.get()) is not None:
            _check_process(study, process)
        _make_views(results)


def _require(holds: Any, part: str) -> None:
    if not holds:
        raise ValueError(f"{part} do not fit the rest")


def _are_floats(values: Any, *shape: int) -> bool:
    return values.dtype.kind == "f" and values.shape == shape


def _are_codes(values: Any, n_codes: int, lowest: int = 0) -> bool:
    return values.dtype.kind in "iu" and ((values >= lowest) & (values < n_codes)).all()


def _check_estimates(results: Results, readable: Any) -> None:
    inference, names, repeats = results._inference, results._study.parameters, results._repeats
    k, draws = len(names), results._optimum.get()
    _require(len(set(names)) == k and results._study.comparator in names, "the parameters")
    _check_inference(inference, k)
    _require(len(repeats) and _are_floats(repeats, len(repeats), 2, k), "the repeats")
    _require(isinstance(draws, str) or _are_floats(draws, len(draws), 2), "the bootstrap draws")
    if readable is not None:
        copy = [[readable[name]["estimate"], readable[name]["std_error"]] for name in names]
        stored = [inference.estimate, inference.se]
        _require(np.allclose(np.transpose(copy), stored, atol=0), "the estimates")


def _check_inference(inference: Inference, k: int) -> None:
    by_parameter = (inference.estimate, inference.se, inference.skew, inference.df)
    _require(all(_are_floats(values, k) for values in by_parameter), "the estimates")
    _require(_are_floats(inference.correlation, k, k), "the correlations")


def _check_policy(study: Study, final: FinalFit) -> None:
    labels, n = study.labels, len(final.states)
    for states in (final.states, *([final.visited.states] if final.visited else [])):
        _require(_are_codes(states.codes, len(labels.states)), "the states")
        shape = len(states), len(labels.feature_columns)
        _require(_are_floats(states.features, *shape), "the features")
    tables = (final.policy, final.q)
    _require(all(_are_floats(table, n, len(labels.actions)) for table in tables), "the Q-values")
    _require((final.functions is None) == (not labels.feature_columns), "the policy's functions")
    if final.functions is not None:
        with suppress(NotAvailableError):  # The user's own code is not stored.
            # This finds the damage to a function that would only change its answers.
            _require(
                np.allclose(final.functions[0](final.states), final.policy), "the coefficients"
            )


def _check_pooled(study: Study, final: FinalFit) -> None:
    labels, shares = study.labels, final.importance
    if shares is not None:
        columns = {*labels.state_columns, *labels.feature_columns}
        _require(
            shares.index.is_unique
            and columns.issuperset(shares.index)
            and (shares >= 0).all()
            and np.isclose(shares.sum(skipna=False), shares.any()),
            "the importances",
        )
    if final.pooled is not None:
        _require(np.allclose(final.pooled(final.states), final.policy), "the pooled coefficients")


def _check_run(study: Study, final: FinalFit, run: Run) -> None:
    k, n = len(study.parameters), len(run.episodes)
    _require(_are_codes(run.episodes, len(study.ids)), "the episodes")
    _require(run.fit.shape == (n,) and _are_codes(run.fit, len(run.policies), -1), "the fits")
    _require(_are_floats(run.scores, k, n), "the scores")
    _require(_are_floats(run.weights, k, n) or _are_floats(run.weights, 1, n), "the weights")
    with suppress(NotAvailableError):
        policies = run.policies.at(final.states)
        _require(_are_floats(policies, len(policies), *final.policy.shape), "the policies")


def _check_process(study: Study, process: FittedProcess) -> None:
    shape = n_states, n_actions = len(study.labels.states), len(study.labels.actions)
    tables = [process.prior_share, process.reward, process.behavior]
    by_edge = [process.probability]
    if process.state_share is not None and process.state_law is not None:
        tables.append(process.state_share)
        by_edge.append(process.state_law)
    n_edges, noise = len(process.cell), process.noise
    _require(
        all(_are_floats(table, *shape) for table in tables)
        and all(_are_floats(values, n_edges) for values in by_edge)
        and _are_floats(process.start, n_states)
        and any(_are_floats(process.prior, rows, n_states) for rows in (1, n_actions))
        and _are_codes(process.cell, n_states * n_actions)
        and _are_codes(process.successor, n_states)
        and process.successor.shape == (n_edges,)
        and process.available.shape == shape
        and (noise is None or _are_floats(noise, len(noise))),
        "the fitted transitions",
    )
    baseline = study.baseline
    _require(baseline is None or _are_floats(baseline, *shape), "the baseline's probabilities")


def _make_views(results: Results) -> None:
    """Make each table and text once, so that none can fail later."""
    states: pd.DataFrame = results.policy.index.to_frame(index=False).head(2)
    views = [
        lambda: (repr(results), results.summary().as_latex(), results._document()),
        lambda: (repr(results.diagnostics()), results.diagnostics()._repr_html_()),
        lambda: (results.cov_params(), results.q_values),
        lambda: (results.scores, results.history, results.by_repeat),
        lambda: [results.evaluated_policies(name) for name in POLICY_PARAMETERS],
        lambda: (results.predict(states), results.predict(states, "q")),
        lambda: (repr(results.rule), results.rule.predict(states)),
        lambda: results._policy_layout() or results._plot_table("policy", 0.05),
        lambda: [results._plot_table(kind, 0.05) for kind in ("intervals", "actions", "path")],
    ]
    for view in views:
        with suppress(NotAvailableError), recording():  # Nobody asked for these, so none warns.
            view()
