import numpy as np
import pandas as pd
import pytest
from builders.problems import policy_of
from builders.trial_rows import read, trial

import pyopeinf as ope
from pyopeinf._interop import to_r

FRAME = trial().assign(late=lambda f: f.day // 4, sent=lambda f: f.sent.map({0: "no", 1: "tip"}))


def fit_with(names):
    data = read(FRAME.rename(columns=dict(zip(["busy", "late"], names, strict=True))), state=names)
    return data, ope.NSAVE(data, gamma=0.7, n_repeats=1).fit(progress=False)


@pytest.mark.parametrize("names", [["fit", "repeat"], ["tip", "no"], ["index", "a b"], [1, 0]])
def test_tables_do_not_depend_on_the_names_of_the_state_columns(names):
    (data, fit), (_, expected) = fit_with(names), fit_with(["busy", "late"])
    history = fit.policy_history
    assert history.index.tolist() == expected.policy_history.index.tolist()
    assert len(set(history.index.names)) == 4
    assert np.array_equal(policy_of(data, fit.policy), expected.policy)
    assert len(ope.all_policies(data, by=names[:1])) == 4
    in_r = to_r.frame(fit.policy)
    assert len(set(in_r.attributes["names"].values)) == 4
    assert list(in_r.values[1].values) == [0, 1, 2] * 2


def test_a_function_gets_columns_that_are_named_by_numbers():
    frame = FRAME.rename(columns={"busy": 1, "late": 0}).assign(x=np.linspace(0, 1, len(FRAME)))
    data = read(frame, state=[1, 0], features="x")
    fit = ope.PolicyValue(
        data, lambda rows: np.where(rows[0] == 2, "tip", "no"), gamma=0.7, n_repeats=1
    ).fit(progress=False)
    expected = pd.Series(np.where(FRAME.late == 2, "tip", "no"))
    assert fit.predict(frame).tolist() == expected.tolist()
