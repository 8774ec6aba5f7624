"""Covariates, features of any type and data without a state, on simulated rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyopeinf as ope
from pyopeinf._data.frames.unfollowed import with_unfollowed
from pyopeinf._data.log import States
from pyopeinf._data.policies.states import decoded, encode_states, state_frame

ROLES = {"id": "id", "time": "t", "action": "a", "reward": "y"}
KINDS = ["x", "flag", "word", "grade", "date", "zoned", "wait", "numeral", "code"]


def trial(n=30, length=8, seed=0):
    rng, size = np.random.default_rng(seed), n * length
    days = pd.to_timedelta(rng.integers(40, size=size), "D")
    grades = rng.choice(["low", "mid", "high"], size)
    return pd.DataFrame(
        {
            "id": np.repeat(np.arange(n), length),
            "t": np.tile(np.arange(length), n),
            "a": rng.integers(2, size=size),
            "y": rng.normal(size=size),
            "x": rng.normal(size=size),
            "flag": rng.random(size) < 0.5,
            "word": rng.choice(["work", "home", "gym"], size),
            "grade": pd.Categorical(grades, ["low", "unused", "mid", "high"], ordered=True),
            "date": pd.Timestamp("2024-01-01") + days,
            "zoned": (pd.Timestamp("2024-01-01 08:30") + days).tz_localize("Europe/Paris"),
            "wait": pd.to_timedelta(rng.integers(1, 5, size=size), "h"),
            "numeral": rng.integers(5, size=size).astype(str),
            "code": pd.Categorical(rng.choice([30, 10, 20], size)),
        }
    )


def read(rows, **options):
    return ope.Episodes.from_frame(rows, **ROLES | options)


def covariate(data, name, values=None):
    values = data._log.covariates if values is None else values
    place = data._labels.covariate_columns.index(name)
    return pd.Series(decoded(data._labels, name, values[:, place]))


def same(found, expected):
    def cells(column):
        return [None if pd.isna(value) else value for value in column]

    return cells(found) == cells(expected)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from([0, 0.3, 0.99, 1]))
def test_covariates_keep_their_values_and_drop_no_row(seed, blank):
    rows, rng = trial(seed=seed), np.random.default_rng(seed)
    for name in KINDS:
        rows[name] = rows[name].mask(rng.random(len(rows)) < blank)
    data = pickle.loads(pickle.dumps(read(rows.sample(frac=1, random_state=1), covariates=KINDS)))
    rows["numeral"] = rows["numeral"].astype(float)
    assert data.n_transitions == 30 * 7
    whole = with_unfollowed(data._log, data._log.spare_rows)
    for name in KINDS:
        assert same(covariate(data, name), rows[name][rows.t < 7])
        assert same(covariate(data, name, data._log.next_covariates), rows[name][rows.t > 0])
        assert same(covariate(data, name, whole.covariates), rows[name])
    assert np.isnan(whole.next_covariates[rows.t == 7]).all()


def test_next_covariates_are_blank_where_no_row_follows():
    rows = trial().assign(later="s", now="s").drop(3)
    with pytest.warns(ope.DataWarning, match="gap"):
        data = read(rows, state="now", next_state="later", covariates="x", gaps="split")
    expected = rows.x.shift(-1).where(rows.t.diff(-1) == -1)
    np.testing.assert_array_equal(data._log.next_covariates[:, 0], expected)


@pytest.mark.parametrize("library", ["polars", "pyarrow", "dict"])
def test_every_reader_gives_the_same_columns(library):
    rows = trial().drop(columns=["code", "grade"])
    rows.loc[::5, ["x", "word", "date", "wait"]] = None
    table = {name: [None if pd.isna(v) else v for v in rows[name]] for name in rows}
    if library != "dict":
        table = pytest.importorskip("pyarrow").Table.from_pandas(rows)
    if library == "polars":
        table = pytest.importorskip("polars").from_arrow(table)
    names = [name for name in KINDS if name in rows]
    found, expected = read(table, covariates=names), read(rows, covariates=names)
    np.testing.assert_array_equal(found._log.covariates, expected._log.covariates)
    assert found._labels.codes == expected._labels.codes
    assert found._labels.dated == expected._labels.dated


def test_the_description_shows_them():
    rows = trial()
    rows.loc[:1, "x"] = np.nan
    data = read(rows, features="word", covariates=["x", "grade", "word"])
    assert data.describe()["features"] == "'word' (3 labels)"
    assert data.describe()["covariates"] == "'x' (2 blank), 'grade' (3 labels)"
    assert "1 feature, 2 covariates" in repr(data)
    assert data._labels.coded_levels("grade") == ("low", "mid", "high")
    assert data._labels.type_of("grade").ordered


@pytest.mark.parametrize("option", ["features", "covariates"])
@pytest.mark.parametrize("form", [None, "%Y-%m-%d", "%d/%m/%Y"])
def test_the_time_may_be_a_feature_or_a_covariate(option, form):
    rows = trial()
    dates = pd.Timestamp("1970-01-28") + pd.to_timedelta(rows.t, "D")
    timed = rows.assign(t=dates if form is None else dates.dt.strftime(form))[::-1]
    values = getattr(read(timed, **{option: "t"})._log, option)
    np.testing.assert_array_equal(values[:, 0], 27 + rows.t[rows.t < 7])


def test_features_of_any_type_come_back_as_they_were():
    rows = trial()
    data = read(rows, features=KINDS)
    assert [name for name, _ in data._labels.codes] == ["word", "grade", "wait"]
    states = States(data._log.state, data._log.features)
    for frame in (rows[rows.t < 7], state_frame(data._labels, states)):
        np.testing.assert_array_equal(encode_states(data._labels, frame).features, states.features)
    with pytest.raises(ope.DataError, match="'word' has 'moon', which is not in the data"):
        encode_states(data._labels, rows.assign(word="moon"))
    with pytest.raises(ope.DataError, match="'date' must hold dates"):
        encode_states(data._labels, rows.assign(date=3))


def test_next_features_share_the_labels_and_their_order():
    rows = trial()
    rows["later"] = rows.grade.shift(-1).where(rows.t < 7, "unused").astype(str)
    data = read(rows, features="grade", next_features="later")
    assert data._labels.coded_levels("grade") == ("low", "unused", "mid", "high")
    assert same(decoded(data._labels, "grade", data._log.next_features[:, 0]), rows.later)
    with pytest.raises(ope.DataError, match="'later' contradicts column 'grade'"):
        read(rows.assign(later="low"), features="grade", next_features="later")


@pytest.mark.parametrize("option", ["features", "covariates"])
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda r: r.x.astype(str).mask(r.index == 9, "oops"), "must hold numbers.*'oops'"),
        (lambda r: r.numeral.mask(r.index < 3, "-"), "must hold numbers"),
        (lambda r: r.x.astype(str).mask(r.t < 2, "refused"), "must hold numbers"),
        (lambda r: r.numeral + ",5", "Write decimals with a point"),
        (lambda r: r.x.mask(r.index == 9, np.inf), "is infinite .episode 1 at time 1"),
    ],
)
def test_spoiled_numbers_are_refused(option, spoil, words):
    rows = trial()
    with pytest.raises(ope.DataError, match=f"'z'.*{words}"):
        read(rows.assign(z=spoil(rows)), **{option: "z"})


def test_a_scale_with_an_open_end_is_labels():
    rows = trial().replace({"numeral": {"4": "4+"}})
    assert read(rows, features="numeral")._labels.coded_levels("numeral")[-2:] == ("3", "4+")


@pytest.mark.parametrize("option", ["features", "covariates"])
@pytest.mark.parametrize(
    ("leak", "role"),
    [
        (lambda r: r.y, "reward"),
        (lambda r: (3 - 2 * r.y).astype("float32"), "reward"),
        (lambda r: np.exp(r.y), "reward"),
        (lambda r: r.y.round(1), "reward"),
        (lambda r: pd.cut(r.y, [-9, 0, 1, 9], labels=list("bca")).astype(str), "reward"),
        (lambda r: r.a, "action"),
        (lambda r: r.a.map({0: "no", 1: "yes"}), "action"),
        (lambda r: 0.6 - 0.2 * r.a, "action"),
    ],
)
def test_a_function_of_the_outcome_or_the_action_is_named(option, leak, role):
    rows = trial()
    with pytest.warns(ope.DataWarning, match=f"'z', given as {option}, is .* of the {role}"):
        read(rows.assign(z=leak(rows)), **{option: "z"})


@pytest.mark.parametrize(
    ("leak", "role"),
    [
        (lambda r: r.y > 0, "reward"),
        (lambda r: r.y.where(r.flag), "reward"),
        (lambda r: r.word.where(r.a == 1), "action"),
    ],
)
def test_a_coarse_or_partly_blank_copy_is_named(leak, role):
    rows = trial()
    with pytest.warns(ope.DataWarning, match=f"'z', given as covariates, is .* of the {role}"):
        read(rows.assign(z=leak(rows)), covariates="z")


def test_traits_are_not_taken_for_copies_of_an_end_of_study_outcome():
    rows = trial(n=120)
    first = rows.groupby("id")[["y", "x", "flag", "word"]].transform("first")
    rows = rows.assign(**first)
    read(rows, covariates=["x", "flag", "word"])
    for copy in (2 * rows.y, rows.y > 0):
        with pytest.warns(ope.DataWarning, match="'z', given as covariates, is .* of the reward"):
            read(rows.assign(z=copy), covariates="z")


@pytest.mark.parametrize(("name", "role"), [("y", "reward"), ("a", "action")])
def test_the_outcome_or_the_action_itself_is_refused(name, role):
    with pytest.raises(ope.DataError, match=f"'{name}' is the {role}, so it cannot be a covariate"):
        read(trial(), covariates=["x", name])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from([2, 5, 40]), st.booleans())
def test_sound_columns_raise_no_warning(seed, n, binary):
    rows = trial(n, seed=seed)
    rows["y"] = np.where(rows.flag, rows.y > 0, 0) if binary else rows.x + 0.02 * rows.y
    rows = rows.assign(
        lag=rows.groupby("id").y.shift(),
        last=rows.groupby("id").a.shift(),
        one=1.0,
        twin=rows.x,
        rare=rows.y.where(rows.index < 3) * 0 + rows.x,
    )
    names = ["t", "id", "lag", "last", "one", "twin", "rare", *KINDS]
    assert read(rows, covariates=names)._warnings == ()


@pytest.mark.parametrize(("n", "n_labels"), [(30, 240), (600, 1500)])
def test_very_many_labels_are_named(n, n_labels):
    rows = trial(n)
    rows["z"] = pd.Categorical([f"note {k % n_labels}" for k in range(len(rows))])
    for option in ("state", "covariates"):
        with pytest.warns(
            ope.DataWarning, match=f"'z', given as {option}, has {n_labels:,} labels"
        ):
            read(rows, **{option: "z"})
    with pytest.raises(ope.DataError, match=f"'z', given as features, has {n_labels:,} labels"):
        read(rows, features="z")


@pytest.mark.parametrize(("n", "n_labels"), [(20, 90), (30, 240), (60, 101), (300, 1000)])
def test_a_covariate_with_many_labels_warns_once_from_reading_to_results(n, n_labels):
    rows = trial(n).assign(z=[f"note {k % n_labels}" for k in range(8 * n)])
    with pytest.warns(ope.DataWarning) as caught:
        results = ope.PolicyValue(read(rows, covariates="z"), 1, horizon=1, n_repeats=1).fit()
    (said,) = [str(one.message) for one in caught if "'z'" in str(one.message)]
    assert ("leave it out and do not adjust" in said) == (n_labels > 100)
    assert str(results).count("'z'") == 1


@pytest.mark.parametrize("options", [{"horizon": 1}, {"gamma": 0.5}])
@pytest.mark.parametrize("policy_class", [None, ope.Tree()])
def test_without_a_state_there_is_one(options, policy_class, tmp_path):
    pytest.importorskip("matplotlib")
    rows = trial(60).assign(y=lambda r: r.y + r.a, s=0)
    fit, named = (
        ope.NSAVE(data, policy_class=policy_class, n_repeats=1, **options).fit()
        for data in (read(rows, behavior=[0.5] * 2), read(rows, state="s", behavior=[0.5] * 2))
    )
    np.testing.assert_allclose(fit.params, named.params)
    assert fit.predict(rows[["x"]][:3]).tolist() == [1, 1, 1]
    assert "improvement" in str(fit.summary())
    assert fit.plot("policy").has_data() or policy_class is not None
    fit.save(tmp_path / "fit.json")
    np.testing.assert_array_equal(ope.load(tmp_path / "fit.json").params, fit.params)


def test_useless_covariates_do_no_harm():
    rows = trial(100).assign(y=lambda r: r.y + r.a + 2 * r.x, one=1.0, text="same", blank=np.nan)
    rows = rows.assign(twin=rows.x, nothing=None, rare=rows.word.where(rows.index < 3))
    useless = ["one", "text", "blank", "twin", "nothing", "rare"]
    bare, sound, padded = (
        ope.PolicyValue(read(rows, covariates=names, behavior=[0.5] * 2), 1, horizon=1, n_repeats=1)
        .fit()
        .to_frame()
        .loc["improvement"]
        for names in (None, ["x"], ["x", *useless])
    )
    assert sound.std_error < 0.6 * bare.std_error
    assert padded.std_error < 1.02 * sound.std_error
    assert abs(padded.estimate - sound.estimate) < 0.1 * sound.std_error
