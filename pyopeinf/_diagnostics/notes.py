"""What the tables of the diagnostics say, in plain words."""

import pandas as pd

from pyopeinf._arrays import Bools, Floats
from pyopeinf._diagnostics.assumptions import MARKOV, STEADY, TIME
from pyopeinf._diagnostics.support import SPARSE_COUNT

_CHECK_LEVEL = 0.01


def unsupported_notes(share: float) -> list[str]:
    if share < 0.01:
        return []
    return [
        f"{share:.0%} of the policy's decisions were never logged in their state, so the data "
        "cannot speak for them."
    ]


def sparse_notes(sparse: pd.DataFrame) -> list[str]:
    share = sparse["occupancy"].sum()
    if share < 0.05:
        return []
    return [
        f"{share:.0%} of the policy's decisions rest on fewer than {SPARSE_COUNT} transitions "
        "each. Consider merging states."
    ]


def untried_notes(untried: Bools, occupancy: Floats) -> list[str]:
    share = occupancy[untried.any(axis=1)].sum()
    if share < 0.05:
        return []
    return [
        f"In {share:.0%} of the policy's decisions, some action was never logged in that state. "
        "No interval here says what such an action would achieve."
    ]


def tie_notes(gaps: pd.DataFrame, stability: pd.DataFrame) -> list[str]:
    close = gaps["occupancy"][gaps["gap"] <= 2 * gaps["std_error"]].sum()
    agreement = (stability["agreement"] * stability["occupancy"]).sum()
    if close < 0.25 and agreement > 0.8:
        return []
    return [
        f"The best action is unclear: in {close:.0%} of decisions the top two are within two "
        f"standard errors, and the evaluated policies agree with the final one {agreement:.0%} "
        "of the time. Do not read the policy as the one best rule."
    ]


def check_notes(checks: pd.DataFrame) -> list[str]:
    notes = []
    for check, rows in checks[checks["check_p_value"] < _CHECK_LEVEL].groupby("check", sort=False):
        worst = rows.loc[rows["p_value"].idxmin()]
        moves = "rises" if worst["slope"] > 0 else "falls"
        p_value = worst["check_p_value"]
        evidence = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
        given = f"For the same state and action, the {worst['outcome']}"
        notes.append(
            {
                TIME: f"{given} {moves} over time ({evidence}). The method assumes no trend: "
                "consider a shorter window, or a period indicator in the state.",
                MARKOV: f"{given} still depends on the {worst['covariate']} ({evidence}). The "
                "method assumes that the state holds all that matters, so the estimates may be "
                "biased: consider adding history to the state.",
                STEADY: f"For the same state, the {worst['outcome']} {moves} over time "
                f"({evidence}). So the behavior and the improvement refer to the logging policy's "
                "average over time, not to the schedule that it followed. For a clear baseline, "
                "compare fixed policies.",
            }[check]
        )
    return notes
