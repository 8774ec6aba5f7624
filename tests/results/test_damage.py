"""A damaged file gives a DataError from `load`, and never another error then or later."""

import json
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from results.contents import contents

import pyopeinf as ope

FIXTURES = Path(__file__).parents[1] / "fixtures"
WITHOUT_CHECKSUM = sorted(FIXTURES.glob("results-v[123]/*.json"))
NEWEST = sorted(FIXTURES.glob("results-v4/pooled*.json"))
WRONG = [None, True, -1, 0, 7, 0.5, "", "x", "<i8", [], {}, {"tuple": []}, {"float": "nan"}]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("damage") / "results.json"


@pytest.fixture(scope="module")
def saved(fits, path):
    fits["tree"].save(path)
    return path.read_bytes()


def places(node):
    """List each container of a JSON document, with each of its keys."""
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    return [place for key in keys for place in [(node, key), *places(node[key])]]


def use(results):
    repr(results), results.summary(0.1).as_html(), results.diagnostics()._repr_html_()
    with suppress(ope.NotAvailableError):
        contents(results)
    with suppress(ope.NotAvailableError):
        results.predict(results.policy.index.to_frame(index=False))
    if isinstance(results, ope.SelectionResults):
        assert results.improvements.notna().all(axis=None)


@settings(max_examples=60)
@given(st.data())
def test_one_changed_bit_is_refused_or_changes_nothing(fits, saved, path, data):
    damaged = bytearray(saved)
    damaged[data.draw(st.integers(0, len(saved) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    path.write_bytes(damaged)
    with suppress(ope.DataError):
        assert ope.load(path)._document() == fits["tree"]._document()


@pytest.mark.parametrize("files", [WITHOUT_CHECKSUM, NEWEST], ids=["older", "pooled"])
@settings(max_examples=30)
@given(data=st.data(), rng=st.randoms(use_true_random=False))
def test_a_file_with_no_checksum_and_a_wrong_part_is_refused_or_works(path, files, data, rng):
    document = json.loads(data.draw(st.sampled_from(files)).read_text())
    document.pop("checksum", None)
    container, key = rng.choice(places(document))
    if rng.random() < 0.2:
        del container[key]
    else:
        container[key] = rng.choice(WRONG)
    path.write_text(json.dumps(document))
    try:
        results = ope.load(path)
    except ope.DataError:
        return
    use(results)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("nsave", '"gamma"', '"gamia"'),
        ("nsave", '"<f8"', '",f8"'),
        ("nsave", '"estimate": {"array": ["<f8"', '"estimate": {"array": ["<i8"'),
        ("nsave", '"scores": {"array": ["<f8"', '"scores": {"array": ["<i8"'),
        ("nsave", '"reward": {"array": ["<f8"', '"reward": {"array": [">f8"'),
        ("splines", '"coefficients": {"array": ["<f8"', '"coefficients": {"array": ["<i8"'),
        ("splines", '"tensor": true', '"tensor": true, "degrees": {"tuple": [9]}'),
        ("tree", '"in_rule"', '"in_rula"'),
        ("selection", '"seed": 0', '"seed": -1'),
        ("horizon", '"windows"', '"windowz"'),
    ],
)
def test_damage_that_would_show_only_later_is_found_in_an_older_file(path, name, old, new):
    text = (FIXTURES / "results-v3" / f"{name}.json").read_text()
    assert old in text
    path.write_text(text.replace(old, new))
    with pytest.raises(ope.DataError, match="is damaged"):
        ope.load(path)


def test_a_changed_number_fails_the_checksum(saved, path):
    path.write_bytes(saved.replace(b'"gamma": 0.7', b'"gamma": 0.6'))
    with pytest.raises(ope.DataError, match="fails its checksum"):
        ope.load(path)


def test_whole_numbers_may_lose_their_decimal_point(path):
    results = ope.PolicyValue(ope.designs.tie().sample(30, 5), 1, 1.0, horizon=1).fit()
    results.save(path)
    assert '"gamma": 1.0' in path.read_text()
    path.write_text(path.read_text().replace('"gamma": 1.0', '"gamma": 1'))
    assert ope.load(path).params.equals(results.params)


def test_sound_results_open_without_their_checksum(results, path):
    document = results._document()
    del document["checksum"]
    path.write_text(json.dumps(document))
    assert ope.load(path).to_frame().equals(results.to_frame())


@pytest.mark.parametrize("depth", [400, 5_000, 200_000])
@pytest.mark.parametrize(
    ("opening", "closing"), [("[", "]"), ('{"tuple": [', "]}"), ('{"lazy": ', "}")]
)
def test_deep_nesting_is_refused(path, depth, opening, closing):
    nested = f"{opening * depth}0{closing * depth}"
    text = WITHOUT_CHECKSUM[0].read_text()
    for content in (nested, text.replace('"gamma": 0.7', f'"gamma": {nested}')):
        path.write_text(content)
        with pytest.raises(ope.DataError):
            ope.load(path)
