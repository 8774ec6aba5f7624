"""Estimators and learners with their options filled in, and a check of their estimates."""

from functools import partial

import pyopeinf as ope

ONCE = {"n_repeats": 1}
LINES = ope.LinearLearner("polynomial", degree=1)


def assert_near(results, parameter, truth, *, precision):
    assert abs(results.params[parameter] - truth) < 3.3 * results.bse[parameter] < precision


def always(method="dr", **options):
    return partial(ope.PolicyValue, policy=1, method=method, **ONCE, **options)


def learned(**options):
    return partial(ope.NSAVE, refit_every=600, **ONCE, **options)


class Unfused:
    """A wrapped tabular learner, which takes the plain loop and the row kernel."""

    def __init__(self, learner):
        self.fit = learner.fit


def fixed(data, gamma, method="dr", **options):
    return ope.PolicyValue(data, data.action_labels[1], gamma, method, **options)


def direct(data, gamma, **options):
    return fixed(data, gamma, "direct", **options)


def selection(data, gamma, **options):
    return ope.PolicySelection(data, {a: a for a in data.action_labels}, gamma, **options)


VALUES = [ope.NSAVE, ope.GreedyValue, ope.SmoothedValue, fixed, direct]
ESTIMATORS = [*VALUES, selection]
