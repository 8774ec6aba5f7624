"""How the diagnostics differ at a horizon."""

from dataclasses import replace

import pandas as pd

from pyopeinf._diagnostics.adherence import Adherence
from pyopeinf._diagnostics.assumptions import STEADY, failed_checks, of_the_model
from pyopeinf._diagnostics.model_check import check_model, model_notes
from pyopeinf._evaluation.horizon import AtHorizon
from pyopeinf._evaluation.support import Support
from pyopeinf._evaluation.training import FittedPolicy
from pyopeinf._records.diagnostics import Diagnostics


def window_measures(training: AtHorizon, fitted: FittedPolicy, support: Support) -> pd.Series:
    data, windows = training.data, training.windows
    adherence = Adherence(training, fitted, data)
    occupancy = adherence.occupancy()
    return pd.Series(
        {
            "unsupported_occupancy": occupancy[support.counts == 0].sum() / occupancy.sum(),
            "windows": adherence.n_windows,
            "effective_windows": adherence.effective_windows,
            "completed_share": windows.censored_shares[0],
        }
    )


def at_horizon(
    found: Diagnostics,
    training: AtHorizon,
    fitted: FittedPolicy,
    estimates: pd.Series,
    learned: bool,
) -> Diagnostics:
    """What warns of a fit by the model is no worry here, and the audit has said the rest."""
    check, failed = check_model(training, fitted, estimates), failed_checks(found.checks)
    notes = [note for note in found.notes if note not in found._warnings]
    notes += model_notes(check, training.windows.horizon, learned)
    if names := of_the_model(failed):
        notes.append(
            f"The data fail the check of {names}. These intervals do not rest on "
            "that, but those of a fit without a horizon would."
        )
    warnings = []
    if STEADY in failed and training.problem.log.propensity is None:
        warnings.append(
            "For the same state, the chances of the actions change over time, but they were "
            "estimated as steady. The intervals rest on that estimate, and may miss. Give the "
            "probabilities as `behavior`, or put the period into the state."
        )
    return replace(found, notes=(*notes, *warnings), _warnings=tuple(warnings), model_check=check)
