"""The tables of `Results.diagnostics`."""

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, sum_by
from pyopeinf._constants import thresholds
from pyopeinf._data.missingness import missingness
from pyopeinf._diagnostics import notes
from pyopeinf._diagnostics.adherence import Adherence
from pyopeinf._diagnostics.checks import run_checks
from pyopeinf._diagnostics.model_check import check_model, model_notes
from pyopeinf._diagnostics.overlap import describe_overlap, overlap_measures, too_few_episodes
from pyopeinf._diagnostics.remainder import remainder_warning
from pyopeinf._evaluation.full_fit import BASELINE, FullFit
from pyopeinf._evaluation.horizon import AtHorizon
from pyopeinf._evaluation.support import totals_by_state
from pyopeinf._evaluation.training import FittedPolicy, Training
from pyopeinf._inference.parameters import Errors
from pyopeinf._records.diagnostics import Diagnostics

_POLICY = "This policy"


def diagnose(
    full: FullFit, estimates: dict[str, float], errors: Errors, *, learned: bool
) -> Diagnostics:
    """`estimates` has the value, the comparator and the improvement, by name."""
    training, fitted, support = full.training, full.fitted, full.support
    weights = training.row_weights(fitted, training.data)
    overlap = overlap_measures(training.data, weights)
    checks, failed = run_checks(training, support)
    unsafe, said = too_few_episodes(training.data, overlap), []
    if not unsafe and overlap["effective_share"] < thresholds.SMALL_EFFECTIVE_SHARE:
        said.append(describe_overlap(overlap))
    if isinstance(training, AtHorizon):
        measures = Adherence(training, fitted, training.data).measures(support)
        overlap = pd.concat([overlap, pd.Series(measures)])
        model = check_model(training, fitted, pd.Series(estimates))
        on_model = model_notes(model, checks, training.windows.horizon, learned)
        unsafe = []  # The audit has already warned of too few episodes.
    else:
        overlap["unsupported_occupancy"] = support.unsupported_occupancy(fitted.policy).sum()
        model, on_model, unsafe = pd.DataFrame(), [], _bias_warning(full, errors) + unsafe
    said += notes.unsupported(overlap["unsupported_occupancy"])
    said += notes.on_learned_policy(full, weights) if learned else []
    sparse, gaps, stability, on_states = _tables_by_state(full, weights, learned)
    counts = missingness(full.problem.log, full.problem.labels, if_available=True)
    return Diagnostics(
        overlap=overlap,
        action_shares=_action_shares(full, weights),
        sparse_cells=sparse,
        action_gaps=gaps,
        stability=stability,
        checks=checks,
        notes=(*unsafe, *said, *on_states, *on_model, *failed),
        _warnings=(*unsafe, *failed),
        model_check=model,
        _tables={} if counts.empty else {"missing": counts},
    )


def _bias_warning(full: FullFit, errors: Errors) -> list[str]:
    if not full.bias_check_waits:  # The audit has already checked such a learner.
        return []
    fits = {_POLICY: full.fitted}
    if full.problem.baseline is not None:
        fits[BASELINE] = full.training.comparator
    return remainder_warning(full.training, fits, {_POLICY: errors, BASELINE: [errors.improvement]})


def _action_shares(full: FullFit, weights: Floats) -> pd.DataFrame:
    training, others = full.training, {"behavior": full.training.behavior}
    if full.problem.baseline is not None:
        others["baseline"] = training.comparator
    shares = {"policy": _shares_of(training, full.fitted, weights)} | {
        name: _shares_of(training, one, training.row_weights(one, training.data))
        for name, one in others.items()
    }
    return pd.DataFrame(shares, index=full.problem.labels.action_index())


def _shares_of(training: Training, fitted: FittedPolicy, weights: Floats) -> Floats:
    log = training.problem.log
    if fitted.n_actions < log.n_actions:
        return _normalized(sum_by(log.action, weights, log.n_actions))
    weights = np.maximum(weights, 0) if log.has_features else weights
    states, totals = totals_by_state(training.data, weights)
    return _normalized(np.einsum("s,sa->a", totals, fitted.policy(states)))


def _normalized(values: Floats) -> Floats:
    return values / (values.sum() or 1.0)


def _tables_by_state(
    full: FullFit, weights: Floats, learned: bool
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, list[str]]:
    """Return the sparse cells, the action gaps, the stability, and the notes on them."""
    log, counts = full.problem.log, full.support.counts
    if log.has_features:
        return pd.DataFrame(), pd.DataFrame(), pd.DataFrame(), []
    policy = full.fitted.policy(full.problem.all_states)
    occupancy = _normalized(sum_by(log.state, weights, log.n_states))
    sparse = _sparse_cells(full, occupancy[:, None] * policy)
    gaps, stability = _action_gaps(full, occupancy), _stability(full, policy, occupancy)
    untried = ((counts == 0) & log.available).any(axis=1) & learned
    said = notes.on_cells(sparse["occupancy"].sum(), occupancy[untried].sum()) * full.rests_on_cells
    pools = bool(full.problem.trees) or not full.rests_on_cells
    said += notes.on_ties(gaps, stability, pools=pools) if learned else []
    return sparse, gaps, stability, said


def _by_occupancy(columns: dict[str, Floats], states: pd.Index) -> pd.DataFrame:
    """Sort by position, since a column of the state may be named "occupancy" too."""
    order = np.argsort(-columns["occupancy"], kind="stable")
    return pd.DataFrame(columns, index=states).iloc[order]


def _sparse_cells(full: FullFit, occupancy: Floats) -> pd.DataFrame:
    labels, counts = full.problem.labels, full.support.counts
    state, action = np.nonzero((counts < thresholds.SPARSE_COUNT) & full.problem.log.available)
    columns = {
        "action": labels.action_index().take(action),
        "transitions": counts[state, action].astype(np.int64),
        "occupancy": occupancy[state, action],
    }
    return _by_occupancy(columns, labels.state_index().take(state))


def _action_gaps(full: FullFit, occupancy: Floats) -> pd.DataFrame:
    problem, fitted, support = full.problem, full.fitted, full.support
    q, labels = fitted.q(problem.all_states), problem.labels
    if problem.windows is None:
        squares = support.residual_squares(q, fitted.value(problem.all_states)).sum(axis=1)
    else:
        residuals = full.training.residuals(fitted, full.training.data)
        squares = sum_by(problem.log.state, residuals**2, len(q))
    states, best, second, variance = support.best_two(q, support.counts > 0)
    columns = {
        "best": labels.action_index().take(best),
        "second": labels.action_index().take(second),
        "gap": q[states, best] - q[states, second],
        "std_error": np.sqrt(squares[states] / support.counts[states].sum(axis=1) * variance),
        "occupancy": occupancy[states],
    }
    return _by_occupancy(columns, labels.state_index().take(states))


def _stability(full: FullFit, policy: Floats, occupancy: Floats) -> pd.DataFrame:
    agreement = np.zeros(len(policy))
    for run, weights in zip(full.runs, full.fit_weights, strict=True):
        shared = np.minimum(run.policies.at(full.problem.all_states), policy).sum(axis=2)
        agreement += np.einsum("f,fs->s", weights, shared) / len(full.runs)
    columns = {"agreement": agreement, "occupancy": occupancy}
    return _by_occupancy(columns, full.problem.labels.state_index())
