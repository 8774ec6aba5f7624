"""The primary and moderator analyses of three trials, against the answers of MRTAnalysis 0.3.1.

Its two synthetic trials may not be committed, so PYOPEINF_MRTANALYSIS names their folder.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyopeinf as ope

# These are the estimates and the standard errors of wcls, and of emee for the log link.
ANSWERS = [
    ("heartsteps", "1", [0.1587], [0.0614]),
    ("heartsteps", "day_in_study", [0.6397, -0.02325], [0.1085, 0.00455]),
    ("heartsteps", "is_at_home_or_work", [0.1127, 0.1253], [0.0684, 0.1462]),
    ("binary", "1", [0.3406], [0.0500]),
    ("binary", "time_var1", [0.0811, 0.4293], [0.1316, 0.1906]),
    ("drinkless", "1", [1.2605], [0.0975]),
    ("drinkless", "days_since_download", [1.3607, -0.0077], [0.1630, 0.0098]),
]
SHARED = {"id": "userid", "available": "avail", "treatment_probability": "rand_prob"}
ROLES = {
    "heartsteps": SHARED
    | {
        "time": "decision_point",
        "action": "intervention",
        "reward": "logstep_30min",
        "covariates": [
            "day_in_study",
            "logstep_30min_lag1",
            "logstep_pre30min",
            "is_at_home_or_work",
        ],
    },
    "binary": SHARED
    | {"time": "time", "action": "A", "reward": "Y", "covariates": ["time_var1", "time_var2"]},
    "drinkless": {
        "id": "ID",
        "time": "days_since_download",
        "action": "treatment",
        "reward": "primary_outcome",
        "treatment_probability": 0.6,
        "covariates": ["days_since_download", "before_8pm"],
    },
}


def read(name, request):
    if name == "drinkless":
        return ope.datasets.load_drinkless(request.getfixturevalue("drinkless_path"))
    path = Path(os.environ.get("PYOPEINF_MRTANALYSIS", ""), f"mrtanalysis_{name}.csv")
    if not path.is_file():
        pytest.skip(f"needs {path.name}: set PYOPEINF_MRTANALYSIS to its folder")
    return pd.read_csv(path)


@pytest.mark.parametrize(("name", "moderators", "estimates", "errors"), ANSWERS)
def test_it_agrees_with_mrtanalysis(name, moderators, estimates, errors, request):
    roles = ROLES[name]
    data = ope.Episodes.from_frame(
        read(name, request), default_action=0, last_row="decision", **roles
    )
    link = "identity" if name == "heartsteps" else "log"
    options = {"among": roles.get("available"), "moderators": moderators, "link": link}
    table = (
        ope.PolicyValue(data, 1, baseline=0, horizon=1, **options)
        .fit()
        .to_frame(table="moderation")
    )
    assert np.all(np.abs(table["estimate"] - estimates) <= 0.4 * np.array(errors))
    assert np.all(table["std_error"] <= 1.1 * np.array(errors))
    assert np.all(table["std_error"] >= 0.85 * np.array(errors))
