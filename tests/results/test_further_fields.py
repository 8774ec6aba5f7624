"""The parts of the stored format that only some studies fill."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pyopeinf as ope
from pyopeinf._data.policies.tree import RandomLeaf
from pyopeinf._interop.results import results_object
from pyopeinf._interop.rules import rule_object
from pyopeinf._records.budget import PricedPolicy
from pyopeinf._records.estimates import EstimateTable
from pyopeinf._records.functions import LearnedPolicy, Table
from pyopeinf._records.study import Lazy
from pyopeinf._results.loading import read_record
from pyopeinf._results.storage import record_text

KEYS = pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)], names=["site", "wave"])
ROWS = pd.DataFrame({"units": [5, 6, 7]}, index=KEYS)
DETAILS = {"formula": "day + I(day**2)", "link": "log", "range": (0.0, 9.5)}
COUNTS = {"missing": ROWS / 10, "dropout": pd.Series({"left": 3, "stayed": 57})}
ROLES = {"cluster": ("site",), "outcomes": ("sleep", "pain")}
LEAF = RandomLeaf("walk", 0.25, "rest")


@pytest.fixture(scope="module")
def filled(fits):
    results = fits["tree"]
    study, final = results._study, results._final.get()
    clusters = pd.Series(["north", "south"] * 30, index=study.ids)
    rule = replace(final.rule, _root=LEAF, _shares=(1.0,))
    return replace(
        results,
        _study=replace(study, clusters=clusters, roles=ROLES),
        _tables={"subgroups": EstimateTable(ROWS, results._inference, DETAILS)},
        _diagnostics=Lazy.of(replace(results.diagnostics(), _tables=COUNTS)),
        _final=Lazy.of(replace(final, price=0.4, rule=rule)),
    )


def test_they_come_back_from_json(filled, tmp_path):
    filled.save(tmp_path / "results.json")
    loaded = ope.load(tmp_path / "results.json")
    table, counts = loaded._tables["subgroups"], loaded.diagnostics()._tables
    pd.testing.assert_frame_equal(table.rows, ROWS)
    np.testing.assert_equal(vars(table.inference), vars(filled._inference))
    pd.testing.assert_frame_equal(counts["missing"], COUNTS["missing"])
    pd.testing.assert_series_equal(counts["dropout"], COUNTS["dropout"])
    pd.testing.assert_series_equal(loaded._study.clusters, filled._study.clusters)
    assert (table.details, loaded._study.roles) == (DETAILS, ROLES)
    assert (loaded._final.get().price, loaded.rule._root) == (0.4, LEAF)


def test_an_evaluated_policy_keeps_its_price():
    policy = LearnedPolicy(Table(np.eye(2)), np.ones((2, 2), np.bool_))
    kept = PricedPolicy(policy, default=1, price=0.4, probability=0.25)
    loaded = read_record(record_text(kept))
    assert (loaded.default, loaded.price, loaded.probability) == (1, 0.4, 0.25)
    np.testing.assert_array_equal(loaded.policy.q.values, np.eye(2))


def test_r_gets_them_as_plain_data(filled, fits):
    def members(vector):
        return dict(zip(vector.attributes["names"].values, vector.values, strict=True))

    final = replace(filled._final.get(), rule=fits["tree"].rule)
    further = members(results_object(replace(filled, _final=Lazy.of(final))))["further"]
    table = further["estimates"]["subgroups"]
    assert list(members(table["rows"])) == ["site", "wave", "units"]
    assert table["keys"].values == ["site", "wave"]
    assert table["details"]["formula"] == DETAILS["formula"]
    np.testing.assert_array_equal(table["bse"].values, filled.bse)
    assert members(further["diagnostics"]["dropout"]) == {"left": 3, "stayed": 57}
    assert further["clusters"].values == ["north", "south"] * 30
    assert (further["roles"]["outcomes"].values, further["price"]) == (["sleep", "pain"], 0.4)
    leaf = members(rule_object(filled.rule))["tree"]
    assert (list(leaf.values), leaf.attributes) == ([2], {"probability": 0.25, "otherwise": 1})


@pytest.mark.parametrize("part", ["estimates", "clusters"])
def test_parts_of_the_wrong_size_are_refused(filled, fits, part, tmp_path):
    results = fits["tree"]
    if part == "estimates":
        results = replace(results, _tables={"t": EstimateTable(ROWS[:2], results._inference)})
    else:
        study = replace(results._study, clusters=filled._study.clusters[1:])
        results = replace(results, _study=study)
    document = results._document()
    del document["checksum"]
    (tmp_path / "results.json").write_text(json.dumps(document))
    with pytest.raises(ope.DataError, match=f"the {part} do not fit"):
        ope.load(tmp_path / "results.json")
