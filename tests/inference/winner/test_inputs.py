"""Containers, labels and bad input."""

import numpy as np
import pandas as pd
import pytest

from pyopeinf import CoverageWarning, DataError
from pyopeinf._inference.winner import MAX_CANDIDATES, winner_interval

NAMES = ["never", "always", "engaged"]
Y = [0.1, 0.9, 0.4]
COV = np.array([[1.0, 0.3, 0.1], [0.3, 2.0, -0.2], [0.1, -0.2, 0.5]])
FRAME = pd.DataFrame(COV, index=NAMES, columns=NAMES)
EYE = np.eye(2)


@pytest.mark.parametrize(
    ("estimates", "cov", "label"),
    [
        (tuple(Y), COV.tolist(), 1),
        (pd.Series(Y, NAMES), COV, "always"),
        (pd.Series(Y, NAMES, dtype="Float64"), FRAME.astype("Float64"), "always"),
        (dict(zip(NAMES, Y, strict=True)), FRAME.iloc[[2, 0, 1], [1, 2, 0]], "always"),
        (Y, FRAME.iloc[:, ::-1], "always"),
        (dict(zip([(0,), (0, 1), "x"], Y, strict=True)), COV, (0, 1)),
        (pd.Series(Y, [2, 0, 1]), pd.DataFrame(COV[np.ix_([1, 2, 0], [1, 2, 0])]), 0),
    ],
)
def test_containers_give_the_same_numbers(estimates, cov, label):
    found = winner_interval(estimates, cov)
    assert found.index.tolist() == [label]
    np.testing.assert_array_equal(found, winner_interval(np.array(Y), COV))


def test_input_is_not_changed():
    y, cov = np.array(Y), COV.copy()
    winner_interval(y, cov)
    assert y.tolist() == Y
    np.testing.assert_array_equal(cov, COV)


def test_a_singular_covariance_in_single_precision_is_accepted():
    loadings = np.random.default_rng(0).normal(size=(20, 3))
    y, cov = np.arange(20), loadings @ loadings.T
    found = winner_interval(y, cov.astype(np.float32))
    np.testing.assert_allclose(found, winner_interval(y, cov), atol=0.02)


@pytest.mark.parametrize(
    ("estimates", "cov", "message"),
    [
        ([], [], "one number per candidate"),
        (1.0, 1.0, "one number per candidate"),
        ([[0, 1]], EYE, "one number per candidate"),
        (["0", "1"], EYE, "real numbers"),
        ([0, 1j], EYE, "real numbers"),
        ([0, 1], [[1, 0], [0]], "real numbers"),
        ([0, 1], [1, 1], "np.diag"),
        ([0, 1], np.eye(3), r"need \(2, 2\)"),
        ({"a": 0, "b": np.nan}, EYE, "'b' is nan"),
        ([0, None], EYE, "1 is nan"),
        ([np.inf, 0], EYE, "0 is inf"),
        (pd.Series([0, None], dtype="Int64"), EYE, "1 is nan"),
        (np.ma.array([0, 1], mask=[0, 1]), EYE, "1 is nan"),
        ([0, 1], [[1, np.nan], [0, 1]], "row 0, column 1"),
        ([0, 1], [[1, 0.5], [0.2, 1]], "not symmetric"),
        ([0, 1], 1e-20 * np.array([[1, 0.5], [0.2, 1]]), "not symmetric"),
        ([0, 1], [[1, 0], [0, -1]], "negative variance"),
        ([0, 1], -EYE, "negative variance"),
        ([0, 1], [[1, 2], [2, 1]], "not positive semidefinite"),
        ([0, 1], [[1e-6, 2e-3], [2e-3, 1]], "not positive semidefinite"),
        ([0, 1], [[0, 0.1], [0.1, 1]], "not positive semidefinite"),
        ([0, 1], [[0, 1e-20], [1e-20, 0]], "not positive semidefinite"),
        (pd.Series([0, 1], ["a", "a"]), EYE, "'a' is used twice"),
        ({"a": 0, "b": 1}, pd.DataFrame(EYE), "no row labelled 'a'"),
        ([0, 1], pd.DataFrame(EYE, columns=["a", "b"]), "no column labelled 0"),
        (np.zeros(MAX_CANDIDATES + 1), None, "limit is 2,048"),
    ],
)
def test_bad_data(estimates, cov, message):
    with pytest.raises(DataError, match=message):
        winner_interval(estimates, cov)


@pytest.mark.parametrize(
    ("name", "value"),
    [("alpha", value) for value in (0, 1, -0.1, 95, np.nan, "0.05", None, True)]
    + [("method", value) for value in ("naive", None, ["two_step"])]
    + [("seed", value) for value in (-1, 0.5, None)],
)
def test_bad_options(name, value):
    with pytest.raises(DataError, match=name):
        winner_interval(Y, COV, **{name: value})


def test_the_unproven_method_warns_at_the_callers_line():
    with pytest.warns(CoverageWarning, match="not proven") as record:
        winner_interval(Y, COV, "plausible_set")
    assert record[0].filename == __file__
