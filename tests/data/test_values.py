"""Values keep their rows and their meaning: indexes, NaN in any storage, and rounding."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from builders.trial_rows import ROLES, read, trial
from hypothesis import given, settings
from hypothesis import strategies as st
from references.rows import assert_same

import pyopeinf as ope
from pyopeinf import DataError, DataWarning

ROWS = trial(n_episodes=8)
KEYS = {"id": "who", "time": "day"}


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 10_000))
def test_series_are_aligned_by_their_index(seed):
    columns = {
        name: ROWS[name].sample(frac=1, random_state=seed + j) for j, name in enumerate(ROWS)
    }
    assert_same(read(columns), read(ROWS))
    asked = KEYS | {"lags": {"sent": 1}, "sums": {"opened": 2}}
    richer = pd.DataFrame(ope.add_history(columns, **asked)).sort_index()
    pd.testing.assert_frame_equal(richer, ope.add_history(ROWS, **asked))


def test_a_series_that_lacks_rows_is_missing_there():
    with pytest.raises(DataError, match=r"'opened' has 1 missing value \(episode 1 at time 3\)"):
        read(dict(ROWS) | {"opened": ROWS["opened"].drop(13)})


@pytest.mark.parametrize(
    "change",
    [
        {"opened": ROWS["opened"].set_axis(ROWS.index + 1)},
        {"opened": ROWS["opened"].set_axis(ROWS.index // 2)},
        {"opened": ROWS["opened"][::-1], "sent": ROWS["sent"].to_numpy()},
    ],
)
def test_series_that_cannot_be_aligned_are_refused(change):
    with pytest.raises(DataError, match="'opened' are Series with different indexes"):
        read(dict(ROWS) | change)


STORAGES = {
    "Float64": lambda x: pd.arrays.FloatingArray(x, np.zeros(len(x), bool)),
    "Float32": lambda x: pd.arrays.FloatingArray(x.astype(np.float32), np.zeros(len(x), bool)),
    "Arrow": lambda x: pd.arrays.ArrowExtensionArray(pa.array(x)),
    "Arrow dictionary": lambda x: pd.arrays.ArrowExtensionArray(pa.array(x).dictionary_encode()),
}


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("column", ROLES.values())
def test_nan_is_missing_in_any_storage(storage, column):
    values = np.where(ROWS.index == 13, np.nan, ROWS[column])
    rows = ROWS.assign(**{column: STORAGES[storage](values)})
    with pytest.raises(DataError, match=f"'{column}' (is|has 1) missing"):
        read(rows)
    with pytest.warns(DataWarning, match="could not be used|adjusted for them"):
        found, right = (read(r, gaps="split") for r in (rows, ROWS.assign(**{column: values})))
    assert_same(found, right)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(-8, 8), min_size=2, max_size=3, unique=True),
    st.sampled_from([10, 100, 3]),
    st.sampled_from([np.float64, np.float32]),
)
def test_sums_that_differ_only_by_rounding_are_one_state(numerators, denominator, kind):
    rows = trial(n_episodes=20)
    whole = np.random.default_rng(0).choice(numerators, (3, len(rows)))
    # The exact sums are counted from 500, away from the codes of missing values.
    terms = (whole / denominator).astype(kind)
    found = read(rows.assign(busy=terms[0] + terms[1] + terms[2]))
    right = read(rows.assign(busy=500 + whole.sum(axis=0)))
    assert found._log.state.tolist() == right._log.state.tolist()
    np.testing.assert_allclose(
        found.state_labels, np.subtract(right.state_labels, 500) / denominator, atol=1e-6
    )
    if denominator != 3:
        richer = ope.add_history(
            rows.assign(x=terms[0], n=500 + whole[0]), **KEYS, sums={"x": 3, "n": 3}
        )
        np.testing.assert_array_equal(richer["x_sum3"], (richer["n_sum3"] - 1500) / denominator)


def test_a_next_state_may_differ_by_rounding():
    rows = ROWS.assign(busy=ROWS["busy"] * 0.3)
    later = rows["busy"].shift(-1, fill_value=0).replace(0.3, 0.1 + 0.2)
    assert read(rows.assign(later=later), next_state="later").state_labels == [0, 0.3]


@pytest.mark.parametrize(
    "labels", [[0, 1e-15, 1], [1e15, 1e15 + 1, 1e15 + 2], [0.3, 0.3000000001, 0.1 + 0.7]]
)
def test_numbers_that_really_differ_stay_apart(labels):
    assert read(ROWS.assign(busy=np.array(labels)[ROWS["day"] % 3])).state_labels == labels
