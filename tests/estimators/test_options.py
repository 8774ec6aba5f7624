"""An option is declared once, and its signature, check, help and R argument follow."""

import inspect
from dataclasses import FrozenInstanceError, dataclass
from typing import Annotated

import pytest
from builders import drift
from builders.trials import small_data

import pyopeinf as ope
from pyopeinf._estimators.cross_fitted import CrossFitted
from pyopeinf._estimators.options import Gamma, Option, whole, with_options
from pyopeinf._records.study import Target
from tools import r_options

ESTIMATORS = list(r_options.estimators().values())


@with_options
@dataclass(eq=False, repr=False)
class Tempered(CrossFitted):
    """A new estimator, by the recipe in the manual."""

    gamma: Gamma
    heat: Annotated[int | None, Option(whole(low=1), default=3, label="Heat")] = None
    """How hot."""

    _target = Target("the value of a tempered policy", "the tempered policies", learned=True)

    def _policy(self, training):
        return training.learn_policy(self._options.heat)


def test_a_new_estimator_needs_only_its_own_declarations(tmp_path):
    data = small_data(n_episodes=200)
    results = Tempered(data, gamma=0.7, n_repeats=2).fit()
    same = ope.SmoothedValue(data, gamma=0.7, beta=3, n_repeats=2).fit()
    assert results.to_frame().equals(same.to_frame())
    assert results.options["heat"] == 3
    results.save(tmp_path / "new.json")
    text = str(ope.load(tmp_path / "new.json").summary())
    assert "Tempered: the value of a tempered policy" in text
    assert "Heat:" in text
    with pytest.raises(ope.DataError, match="heat must be a whole number of 1 or more"):
        Tempered(data, gamma=0.7, heat=0)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_signature_and_the_help_show_every_option(estimator):
    for name, parameter in inspect.signature(estimator).parameters.items():
        assert parameter.kind is not parameter.VAR_KEYWORD
        assert "Option" not in str(parameter)
        _, text = estimator.__doc__.partition(f"\n{name} : ")[2].split("\n")[:2]
        assert len(text.strip()) > 10


def test_the_r_package_has_the_options_as_declared():
    stale = [path.name for path, text in r_options.wanted().items() if path.read_text() != text]
    assert stale == [], "Run `make r-options`."


def test_a_new_option_goes_last_in_r():
    source = "f <- function(data, gamma, seed = 0) {\n  body\n}\n"
    written = r_options.with_every_option(source, "f", Tempered)
    assert written.startswith("f <- function(data, gamma, seed = 0, heat = NULL, ")
    assert written.endswith("n_folds = NULL) {\n  body\n}\n")


def test_an_estimator_shows_its_options():
    model = ope.NSAVE(data := small_data(), 1, horizon=3)
    assert (model.data, model.gamma, model.horizon, model.baseline) == (data, 1, 3, None)
    assert repr(model).startswith("NSAVE(data=")
    assert repr(model).endswith(", horizon=3, gamma=1.0)")


@pytest.mark.parametrize("name", drift.WITH_SAVE)
def test_an_estimator_refuses_assignment_to_any_option(name):
    model = drift.WITH_SAVE[name](small_data(), start="pooled")
    assert (model.gamma, model.start) == (drift.GAMMA, "pooled")
    for option in inspect.signature(type(model)).parameters:
        before = getattr(model, option)
        with pytest.raises(FrozenInstanceError, match=f"{option} cannot be changed.* new {name}"):
            setattr(model, option, 2)
        assert getattr(model, option) is before
