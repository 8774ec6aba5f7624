"""What an MDP takes from results: the table that they fitted, and the policies they evaluated."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._data.labels import Labels
from pyopeinf._data.values import Lookup, listing
from pyopeinf._errors import DataError, NotAvailableError
from pyopeinf._messages import message, type_name
from pyopeinf._results import frames
from pyopeinf._results.results import Results
from pyopeinf._simulation import inputs
from pyopeinf._simulation.hidden import View
from pyopeinf._simulation.process import Process
from pyopeinf._simulation.truth import Truth


def check_discrete(results: Any) -> None:
    if not isinstance(results, Results):
        raise DataError(
            message("Give the results of a fit, not a {kind}.", kind=type_name(results))
        )
    if results._study.labels.feature_columns:
        raise NotAvailableError("A TabularMDP has discrete states, but these results use features.")


def fitted_process(results: Results) -> Process:
    check_discrete(results)
    labels, gamma = results._study.labels, float(results._study.options["gamma"])
    n_states, n_actions = len(labels.states), len(labels.actions)
    inputs.check_table_size(n_states, n_actions)
    fitted = results._process.get()
    if fitted is None:
        raise NotAvailableError("These results hold no fitted table. Use those of NSAVE.")
    transitions = np.ascontiguousarray(fitted.prior_share[:, :, None] * fitted.prior)
    np.add.at(
        transitions.reshape(-1, n_states), (fitted.cell, fitted.successor), fitted.probability
    )
    if fitted.state_share is not None and fitted.state_law is not None:
        by_state = np.zeros((n_states, n_states))
        np.add.at(by_state, (fitted.cell // n_actions, fitted.successor), fitted.state_law)
        transitions += fitted.state_share[:, :, None] * by_state[:, None]
    ending = inputs.normalize_rows(transitions, labels, terminates=True)
    available = np.array(fitted.available, np.bool_)
    endless = inputs.why_endless(labels, transitions, ending, available) if gamma == 1 else None
    rewards, behavior = np.array(fitted.reward), np.array(fitted.behavior)
    start = fitted.start / fitted.start.sum()
    return Process(
        transitions, ending, rewards, fitted.noise, gamma, available, behavior, start, endless
    )


def evaluated_values(
    truth: Truth, view: View, results: Results, parameters: Sequence[str]
) -> list[float]:
    """For each parameter, the truth that the results' `conf_int` is about."""
    study, process = results._study, truth.process
    if study.options["gamma"] != process.gamma:
        raise DataError(
            f"The results have gamma={study.options['gamma']}, and the MDP has "
            f"gamma={process.gamma}. Fit with the MDP's."
        )
    policies, which = frames.distinct_policies(results._runs)
    values = truth.values(_of_full_state(policies, study.labels, view))[which]
    less = {p: comparator_value(truth, view, results) if p != "value" else 0.0 for p in parameters}
    return [
        float(np.einsum("f,f", frames.evaluated_weights(study, results._runs, p), values) - less[p])
        for p in parameters
    ]


def comparator_value(truth: Truth, view: View, results: Results) -> float:
    """The value that the results' improvement is over: the baseline's, or else the behavior's."""
    study = results._study
    if study.baseline is None:
        return truth.behavior_value()
    return float(truth.values(_of_full_state(study.baseline[None], study.labels, view))[0])


def _of_full_state(policies: Floats, theirs: Labels, view: View) -> Floats:
    """Turn policies in the results' labels into policies of the MDP's full state."""
    if (ours := view.labels) is theirs:
        return policies[:, view.seen_as]
    rows = Lookup(theirs.states).find_all(ours.states)
    columns = Lookup(ours.actions).find_all(theirs.actions)
    unknown = [ours.states[s] for s in np.flatnonzero(rows < 0)]
    if unknown:
        raise DataError(
            f"The results' policies say nothing of the MDP's state {listing(unknown)}, so they "
            "have no value in it. Fit to episodes that have all of its states."
        )
    if (columns < 0).any():
        raise DataError(
            f"The results have the actions {listing(theirs.actions)}, but the MDP has "
            f"{listing(ours.actions)}. Give it the same action_labels."
        )
    aligned = np.zeros((len(policies), len(rows), len(ours.actions)))
    aligned[:, :, columns] = policies[:, rows]
    return aligned[:, view.seen_as]
