import copy
import datetime as dt
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders.trials import from_labelled, labelled_frame
from results.contents import assert_same_contents, contents

import pyopeinf as ope
from pyopeinf._results.storage import FORMAT_VERSION

FIXTURES = Path(__file__).parents[1] / "fixtures"
VERSION = f'"version": {FORMAT_VERSION}'


def through_json(results, folder):
    results.save(folder / "results.json")
    return ope.load(folder / "results.json")


def test_results_come_back_whole(results, tmp_path):
    copies = [through_json(results, tmp_path), pickle.loads(pickle.dumps(results))]
    for loaded in [*copies, copy.deepcopy(results)]:
        assert type(loaded) is type(results)
        assert_same_contents(contents(loaded), contents(results))
        assert str(loaded.summary()) == str(results.summary())


@pytest.mark.parametrize(
    "labels",
    [
        ("müde", "疲れ"),
        (-1, 2**60),
        (0.5, 1.5),
        (False, True),
        ("nan", "01"),
        (dt.date(2020, 1, 1), dt.date(2021, 1, 1)),
        (pd.Timestamp("2020-01-01 08:00", tz="UTC"), pd.Timestamp("2020-01-01 20:00", tz="UTC")),
    ],
)
@pytest.mark.parametrize("state", ["mood", ["mood", "late"]])
def test_labels_keep_their_type(labels, state, tmp_path):
    frame = labelled_frame(labels, labels).assign(late=lambda f: f.day > 4)
    results = ope.NSAVE(from_labelled(frame, state=state), gamma=0.7, n_repeats=1).fit()
    loaded = through_json(results, tmp_path)
    pd.testing.assert_frame_equal(loaded.policy, results.policy)
    assert loaded.predict(frame).equals(results.predict(frame))


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_files_of_every_format_version_open_whole(version):
    folder = FIXTURES / f"results-v{version}"
    expected = json.loads((folder / "expected.txt").read_text())
    assert {path.stem for path in folder.glob("*.json")} == expected.keys() != set()
    for name, tables in expected.items():
        results = ope.load(folder / f"{name}.json")
        assert_same_contents(contents(results), tables, rtol=1e-7)
        assert "SIMULATED" in str(results.summary())
        ax = results.plot("policy")
        assert ax.texts if name.endswith("tree") else ax.get_legend()


def test_loaded_results_give_the_same_mdp(fits, tmp_path):
    before, after = map(
        ope.TabularMDP.from_results, (fits["nsave"], through_json(fits["nsave"], tmp_path))
    )
    np.testing.assert_array_equal(before.transitions, after.transitions)


def test_the_file_is_strict_json_with_readable_estimates(fits, tmp_path):
    fits["nsave"].save(tmp_path / "results.json")
    document = json.loads((tmp_path / "results.json").read_text(), parse_constant=pytest.fail)
    assert document["estimates_95"]["value"]["estimate"] == fits["nsave"].params["value"]
    assert [path.name for path in tmp_path.iterdir()] == ["results.json"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved_again_still_opens(fits, encoding, tmp_path):
    path = tmp_path / "results.json"
    fits["fixed"].save(path)
    text = json.dumps(json.loads(path.read_text()), indent=1, sort_keys=True, ensure_ascii=False)
    path.write_text(text, encoding=encoding, newline="\r\n")
    loaded = ope.load(path)
    assert str(loaded.summary()) == str(fits["fixed"].summary())
    assert str(loaded.diagnostics()) == str(fits["fixed"].diagnostics())


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-200], "not whole JSON"),
        (lambda text: "", "not whole JSON"),
        (lambda text: "[1, 2]", "does not hold pyopeinf results"),
        (lambda text: text.replace(VERSION, '"version": 99'), "version 99.*upgrade"),
        (lambda text: text.replace(VERSION, '"version": "1"'), "damaged"),
        (lambda text: text.replace(VERSION, '"version": 0'), "damaged"),
        (lambda text: text.replace(f"{VERSION}, ", ""), "damaged"),
        (lambda text: text.replace('"Inference"', '"os.system"'), "damaged"),
        (lambda text: text.replace('"eA', '"xx', 1), "damaged"),
    ],
)
def test_a_bad_file_is_explained(fits, damage, message, tmp_path):
    path = tmp_path / "results.json"
    fits["fixed"].save(path)
    path.write_text(damage(path.read_text()))
    with pytest.raises(ope.DataError, match=message):
        ope.load(path)


def test_a_failed_save_names_the_path(fits, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent.results\.json"):
        fits["fixed"].save(tmp_path / "absent" / "results.json")


def test_older_results_still_say_that_they_were_not_learned_for_the_horizon():
    for version, says_so in ((3, True), (4, False)):
        summary = ope.load(FIXTURES / f"results-v{version}" / "tree.json").summary()
        assert ("not how they were learned" in " ".join(str(summary).split())) == says_so
