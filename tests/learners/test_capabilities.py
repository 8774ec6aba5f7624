"""A subclass of a learner works in full, and no one's own `fit` is ever skipped."""

import pytest
from builders.trials import small_data

import pyopeinf as ope
from pyopeinf._learners.protocol import capabilities

ESTIMATORS = {
    "NSAVE": lambda **k: ope.NSAVE(small_data(), gamma=0.7, n_repeats=2, **k),
    "direct": lambda **k: ope.PolicyValue(small_data(), 1, gamma=0.7, method="direct", **k),
    "selection": lambda **k: ope.PolicySelection(small_data(), {"a": 0, "b": 1}, gamma=0.7, **k),
}


class Renamed(ope.TabularLearner):
    pass


def subclass_with_own_fit(fits):
    class Counting(ope.TabularLearner):
        def fit(self, data):
            fits.append(data.n_episodes)
            return super().fit(data)

    return Counting()


def forwarding_wrapper(fits):
    class Wrapper:
        def __getattr__(self, name):
            return getattr(ope.TabularLearner(), name)

        def fit(self, data):
            fits.append(data.n_episodes)
            return ope.TabularLearner().fit(data)

    return Wrapper()


def test_a_subclass_keeps_every_capability():
    ours, theirs = (vars(capabilities(one)) for one in (ope.TabularLearner(), Renamed()))
    assert {name for name in theirs if theirs[name]} == {name for name in ours if ours[name]}


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_subclass_gives_the_same_summary(name):
    ours, theirs = (
        ESTIMATORS[name](learner=one).fit() for one in (ope.TabularLearner(), Renamed())
    )
    assert theirs.to_frame().equals(ours.to_frame())
    assert theirs.summary().extra_txt == ours.summary().extra_txt


@pytest.mark.parametrize("build", [subclass_with_own_fit, forwarding_wrapper])
@pytest.mark.parametrize("name", ["NSAVE", "selection"])
def test_an_own_fit_is_called_for_every_training_set(name, build):
    fits = []
    results = ESTIMATORS[name](learner=build(fits)).fit()
    assert sum(size < results.nobs for size in fits) >= 18
    assert results.params.to_numpy() == pytest.approx(ESTIMATORS[name]().fit().params.to_numpy())


def test_a_subclass_with_its_own_fit_still_bounds_the_optimum():
    results = ESTIMATORS["NSAVE"](learner=subclass_with_own_fit([])).fit()
    expected = ESTIMATORS["NSAVE"]().fit().optimum_interval()
    assert results.optimum_interval().to_numpy() == pytest.approx(expected.to_numpy())
