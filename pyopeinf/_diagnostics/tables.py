"""The tables of `Results.diagnostics`, and what they say in plain words."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats, sum_by
from pyopeinf._constants.thresholds import SPARSE_COUNT
from pyopeinf._data.labels import Labels
from pyopeinf._diagnostics.checks import run_checks
from pyopeinf._diagnostics.horizon import at_horizon, window_measures
from pyopeinf._diagnostics.overlap import has_few_episodes, little_data, overlap_measures
from pyopeinf._diagnostics.remainder import remainder_warning
from pyopeinf._diagnostics.trees import one_action_note, withheld_note
from pyopeinf._evaluation.full_fit import FullFit
from pyopeinf._evaluation.horizon import AtHorizon
from pyopeinf._evaluation.support import Support
from pyopeinf._evaluation.training import FittedPolicy, Training
from pyopeinf._learners.problem import Problem
from pyopeinf._records.diagnostics import Diagnostics
from pyopeinf._records.run import Run


def diagnose(
    full: FullFit, estimates: dict[str, float], errors: Floats, *, learned: bool
) -> Diagnostics:
    """`estimates` are the value, the comparator and the improvement; `errors` those of 1 and 3."""
    found = _tables(full, errors, learned)
    if not isinstance(full.training, AtHorizon):
        return found
    return at_horizon(found, full.training, full.fitted, pd.Series(estimates), learned)


def _tables(full: FullFit, errors: Floats, learned: bool) -> Diagnostics:
    training, fitted = full.training, full.fitted
    # Of any other learner's bias, the audit has warned already.
    named = {"This policy": (fitted, errors)}
    if training.problem.baseline is not None:
        named["The baseline"] = (training.comparator, errors[-1:])
    by_model = training.problem.windows is None
    bias = remainder_warning(training, named) if full.can.self_contained and by_model else []
    log, labels = training.problem.log, training.problem.labels
    support = full.support
    weights = training.row_weights(fitted, training.data)
    overlap = overlap_measures(training.data, weights)
    if isinstance(training, AtHorizon):
        overlap = pd.concat([overlap, window_measures(training, fitted, support)])
    else:
        overlap["unsupported_occupancy"] = support.unsupported_occupancy(fitted.policy).sum()
    shares = {
        "policy": _action_shares(training, fitted, weights),
        "behavior": _action_shares(training, training.behavior),
    }
    if training.problem.baseline is not None:
        shares["baseline"] = _action_shares(training, training.comparator)
    action_shares = pd.DataFrame(shares, index=labels.action_index())
    notes = bias + little_data(overlap, log.n_episodes)
    warnings = list(notes if has_few_episodes(overlap, log.n_episodes) else bias)
    notes += _unsupported_notes(overlap["unsupported_occupancy"])
    checks, failed = run_checks(training, support)
    if learned:
        notes += one_action_note(training.problem, fitted.policy, weights)
        notes += withheld_note(training.problem)
    if log.has_features:
        empty = pd.DataFrame()
        tables = (overlap, action_shares, empty, empty, empty, checks)
        return Diagnostics(*tables, (*notes, *failed), (*warnings, *failed))

    states = training.problem.all_states
    policy, q = fitted.policy(states), fitted.q(states)
    occupancy = _normalized(sum_by(log.state, weights, log.n_states))
    sparse = _sparse_cells(labels, support.counts, log.available, occupancy[:, None] * policy)
    gaps = _action_gaps(support, q, _residual_squares(full), occupancy)
    stability = _stability(training.problem, full.runs, policy, occupancy)
    notes += _sparse_notes(sparse)
    if learned:
        notes += _untried_notes((support.counts == 0) & log.available, occupancy)
        notes += _tree_notes(stability) if training.problem.trees else _tie_notes(gaps, stability)
    tables = (overlap, action_shares, sparse, gaps, stability, checks)
    return Diagnostics(*tables, (*notes, *failed), (*warnings, *failed))


def _normalized(values: Floats) -> Floats:
    total = values.sum()
    return values / total if total else values


def _action_shares(
    training: Training, fitted: FittedPolicy, weights: Floats | None = None
) -> Floats:
    log = training.problem.log
    weights = training.row_weights(fitted, training.data) if weights is None else weights
    if fitted.n_actions < log.n_actions:
        return _normalized(sum_by(log.action, weights, log.n_actions))
    states, here, *_ = training.data._points
    weights = np.maximum(weights, 0) if log.has_features else weights
    return _normalized(
        np.einsum("s,sa->a", sum_by(here, weights, len(states)), fitted.policy(states))
    )


def _by_occupancy(table: pd.DataFrame) -> pd.DataFrame:
    """By position, since a state column may be named "occupancy" too."""
    return table.iloc[np.argsort(-table["occupancy"].to_numpy(), kind="stable")]


def _sparse_cells(
    labels: Labels, counts: Floats, available: Bools, occupancy: Floats
) -> pd.DataFrame:
    state, action = np.nonzero((counts < SPARSE_COUNT) & available)
    columns = {
        "action": labels.action_index().take(action),
        "transitions": counts[state, action].astype(np.int64),
        "occupancy": occupancy[state, action],
    }
    return _by_occupancy(pd.DataFrame(columns, index=labels.state_index().take(state)))


def _residual_squares(full: FullFit) -> Floats:
    """Return their sum in each state."""
    log, fitted, states = full.problem.log, full.fitted, full.problem.all_states
    if full.problem.windows is None:
        return full.support.residual_squares(fitted.q(states), fitted.value(states)).sum(axis=1)
    return sum_by(log.state, full.training.residuals(fitted, full.training.data) ** 2, log.n_states)


def _action_gaps(support: Support, q: Floats, squares: Floats, occupancy: Floats) -> pd.DataFrame:
    log, labels, counts = support.problem.log, support.problem.labels, support.counts
    states = np.flatnonzero((counts > 0).sum(axis=1) > 1)
    ranked = np.argsort(np.where(counts > 0, -q, np.inf), axis=1, kind="stable")[states]
    best, second = ranked[:, 0], ranked[:, min(1, log.n_actions - 1)]
    variance = squares[states] / counts[states].sum(axis=1)
    columns = {
        "best": labels.action_index().take(best),
        "second": labels.action_index().take(second),
        "gap": q[states, best] - q[states, second],
        "std_error": np.sqrt(variance * (1 / counts[states, best] + 1 / counts[states, second])),
        "occupancy": occupancy[states],
    }
    return _by_occupancy(pd.DataFrame(columns, index=labels.state_index().take(states)))


def _stability(
    problem: Problem, runs: Sequence[Run], policy: Floats, occupancy: Floats
) -> pd.DataFrame:
    agreement = np.zeros(len(policy))
    for run in runs:
        shared = np.minimum(run.policies.at(problem.log.all_states()), policy).sum(axis=2)
        agreement += np.einsum("f,fs->s", run.fit_weights(0), shared) / len(runs)
    columns = {"agreement": agreement, "occupancy": occupancy}
    return _by_occupancy(pd.DataFrame(columns, index=problem.labels.state_index()))


def _unsupported_notes(share: float) -> list[str]:
    if share < 0.01:
        return []
    return [
        f"{share:.0%} of the policy's decisions were never logged in their state, so the data "
        "cannot speak for them."
    ]


def _sparse_notes(sparse: pd.DataFrame) -> list[str]:
    share = sparse["occupancy"].sum()
    if share < 0.05:
        return []
    return [
        f"{share:.0%} of the policy's decisions rest on fewer than {SPARSE_COUNT} transitions "
        "each. Consider merging states."
    ]


def _untried_notes(untried: Bools, occupancy: Floats) -> list[str]:
    share = occupancy[untried.any(axis=1)].sum()
    if share < 0.05:
        return []
    return [
        f"In {share:.0%} of the policy's decisions, some action was never logged in that state. "
        "No interval here says what such an action would achieve."
    ]


def _tie_notes(gaps: pd.DataFrame, stability: pd.DataFrame) -> list[str]:
    close = gaps["occupancy"][gaps["gap"] <= 2 * gaps["std_error"]].sum()
    agreement = (stability["agreement"] * stability["occupancy"]).sum()
    if close < 0.25 and agreement > 0.8:
        return []
    return [
        f"The best action is unclear: in {close:.0%} of decisions the top two are within two "
        f"standard errors, and the evaluated policies agree with the final one {agreement:.0%} "
        "of the time. Do not read the policy as the one best rule."
    ]


def _tree_notes(stability: pd.DataFrame) -> list[str]:
    """A tree pools states, so their own gaps say little about it."""
    agreement = (stability["agreement"] * stability["occupancy"]).sum()
    if agreement > 0.8:
        return []
    return [
        f"The best rule is unclear: the evaluated ones agree with the final one {agreement:.0%} of "
        "the time. Do not read it as the one best rule."
    ]
