"""Different participants never become one episode in silence."""

import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from builders.trial_rows import read, trial
from references.rows import assert_same

import pyopeinf as ope
from pyopeinf import DataError, DataWarning

TWO = trial(n_episodes=2)
ROWS = trial(n_episodes=20)
SECOND = ROWS["who"] >= 10
REUSED = ROWS.assign(who=ROWS["who"] % 10)
LATER = REUSED.assign(day=ROWS["day"] + 200 * SECOND)


@pytest.mark.parametrize("later", [0, 100])
@pytest.mark.parametrize(
    "pair",
    [
        (2**63 + 1, 2**63 + 2),
        (10**30, 10**30 + 1),
        (0.1 + 0.2, 0.3),
        (Decimal("1.00000000000000000001"), Decimal("1.00000000000000000002")),
        (pd.Timestamp(1), pd.Timestamp(2)),
        ("1.1", "1.10"),
        ("1e3", "1000"),
        ("a\0b", "a\0c"),
        ("1\x1f11", "11\x1f1"),
        ("ab", "a\u200bb"),
        ("Zo\xeb", "Zoe\u0308"),
    ],
    ids=ascii,
)
def test_two_ids_that_differ_are_two_episodes(pair, later):
    rows = TWO.assign(who=pd.Series(pair, dtype=object).repeat(10).array)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*labels that differ only")
        data = read(rows.assign(day=rows["day"] + later * TWO["who"]), time_step="any")
    assert (data.n_episodes, data._ids.nunique(), data.n_transitions) == (2, 2, 18)


def test_large_integers_keep_their_digits_beside_floats_and_blanks():
    columns = trial(n_episodes=3).to_dict("list")
    ids = [2**60] * 10 + [2**60 + 1] * 10
    assert read(columns | {"who": ids + [0.5] * 10})._ids.tolist() == [0.5, 2**60, 2**60 + 1]
    for table in (
        columns | {"who": ids + [np.nan] * 10},
        pl.DataFrame(columns | {"who": ids + [None] * 10}),
    ):
        with pytest.warns(DataWarning, match="10 rows without an id"):
            assert read(table, gaps="split")._ids.tolist() == [2**60, 2**60 + 1]


@pytest.mark.parametrize(
    ("first", "kind"), [(2**53, "float64"), (2**24, "float32"), (2**53, "Float64")]
)
def test_ids_that_were_stored_with_too_few_digits_give_a_warning(first, kind):
    rows = TWO.assign(who=(first + TWO["who"]).astype(kind), day=TWO.index)
    with pytest.warns(DataWarning, match="rounded to one id"):
        read(rows)
    assert read(TWO.assign(who=(first - 2 + TWO["who"]).astype(kind))).n_episodes == 2


@pytest.mark.parametrize("name", ["site", "Wave", "study_centre", "cohort_id"])
@pytest.mark.parametrize("kind", [pd.DataFrame, dict])
def test_an_id_in_two_groups_is_noticed(name, kind):
    def table(rows):
        return kind(
            rows.assign(**{name: np.where(SECOND, "B", "A")}).sample(frac=1, random_state=0)
        )

    noticed = f"'{name}' changes within 10 episodes .*id of their own"
    with pytest.raises(DataError, match=f"repeats a time.*{noticed}"):
        read(table(REUSED))
    with pytest.raises(DataError, match=f"10 gaps.*{noticed}"):
        read(table(LATER))
    for options in ({"gaps": "split"}, {"time_step": "any"}):
        with pytest.warns(DataWarning, match=noticed):
            read(table(LATER), **options)
    with pytest.warns(DataWarning, match=noticed):
        ope.add_history(table(LATER), id="who", time="day", lags={"sent": 1})


@pytest.mark.parametrize("day", [ROWS["day"] + 10 * SECOND, 2 * ROWS["day"] + SECOND])
def test_sites_are_noticed_though_their_times_fit_together(day):
    with pytest.warns(DataWarning, match="'site' changes"):
        read(REUSED.assign(day=day, site=SECOND * 1))


def test_waves_are_noticed_without_a_column():
    with pytest.warns(DataWarning, match="separate waves"):
        read(LATER, time_step="any")
    with pytest.raises(DataError, match="reused in different sites or waves"):
        read(REUSED)


@pytest.mark.parametrize("seed", range(5))
def test_sound_data_give_no_warning(seed):
    rng = np.random.default_rng(seed)
    rows = ROWS.assign(
        site=np.where(rng.random(len(ROWS)) < 0.1, None, SECOND),
        wave=ROWS["day"] // 5,
        hospital=rng.integers(2, size=len(ROWS)),
        cohort=[[1]] * len(ROWS),
    )
    assert_same(read(rows), read(ROWS))
    irregular = ROWS.assign(day=rng.lognormal(sigma=2, size=len(ROWS)).cumsum(), wave=ROWS["day"])
    assert_same(read(irregular, time_step="any"), read(ROWS))
    assert read(ROWS.assign(site=ROWS["busy"]), state="site").n_episodes == 20
