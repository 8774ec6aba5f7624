"""Public docstrings are complete, and their examples hold."""

import doctest
import importlib
import inspect
import pkgutil
import re

import matplotlib.pyplot as plt
import pytest

import pyopeinf as ope

BUILT_FOR_THE_USER = {"Episodes", "Results", "SelectionResults", "TrainingData", "Learner"}
RECORDS = {"States", "Nuisances", "TrainingData"}
CALLED_BY_ESTIMATORS = {name for name in ope.__all__ if name.endswith("Learner")} | RECORDS
WITH_A_SOURCE = ["NSAVE", "GreedyValue", "SmoothedValue", "PolicyValue", "PolicySelection", "SAVE"]
WITH_A_SOURCE += ["LinearLearner", "TabularLearner", "Tree", "tailoring_gain", "winner_interval"]


def public_callables():
    for module in (ope, ope.datasets, ope.designs):
        for name in module.__all__:
            found = getattr(module, name)
            if not callable(found) or (inspect.isclass(found) and issubclass(found, Exception)):
                continue
            yield name, found
            if inspect.isclass(found) and name not in CALLED_BY_ESTIMATORS:
                for method, function in inspect.getmembers(found, inspect.isroutine):
                    if not method.startswith("_"):
                        yield f"{name}.{method}", function


PUBLIC = dict(public_callables())
del PUBLIC["SelectionResults.ratio"]  # it only refuses


def sections(found):
    parts = re.split(r"\n\n(\w+)\n-+\n", inspect.getdoc(found))
    return dict(zip(parts[1::2], parts[2::2], strict=True))


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - RECORDS))
def test_it_has_parameters_returns_and_an_example(name):
    found, signature = sections(PUBLIC[name]), inspect.signature(PUBLIC[name])
    assert ">>>" in found["Examples"]
    if not inspect.isclass(PUBLIC[name]) and signature.return_annotation is not None:
        assert "Returns" in found
    if name not in BUILT_FOR_THE_USER:
        headings = re.findall(r"^\S[^:\n]*", found.get("Parameters", ""), flags=re.MULTILINE)
        named = set(re.findall(r"\w+", " ".join(headings)))
        assert named == signature.parameters.keys() - {"self"}


@pytest.mark.parametrize("name", WITH_A_SOURCE)
def test_a_method_names_its_source(name):
    assert re.search(r"\(\d{4}\)", sections(PUBLIC[name])["References"])


def test_the_examples_hold(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    names = [found.name for found in pkgutil.walk_packages(ope.__path__, "pyopeinf.")]
    modules = [importlib.import_module(name) for name in names if "._interop" not in name]
    outcomes = [doctest.testmod(module) for module in modules]
    plt.close("all")
    assert sum(outcome.attempted for outcome in outcomes) > 100
    assert sum(outcome.failed for outcome in outcomes) == 0
