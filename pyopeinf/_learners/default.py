"""Which learner serves by default, and how a learner is named in results."""

from pyopeinf._data.log import Log
from pyopeinf._learners.bases import (
    Basis,
    CustomTerms,
    LinearFunction,
    PolynomialTerms,
    SplineTerms,
)
from pyopeinf._learners.functions import LearnedPolicy, Table
from pyopeinf._learners.linear import LinearLearner
from pyopeinf._learners.protocol import Learner, StateFunction
from pyopeinf._learners.regressor import RegressedFunction
from pyopeinf._learners.tabular import TabularLearner

STORED_FUNCTIONS = (Table, LearnedPolicy, LinearFunction, Basis, SplineTerms, PolynomialTerms)
"""The functions of the state that are plain data, and so can be saved with results."""


def is_plain_data(function: StateFunction) -> bool:
    """Whether it calls no code of the user's. A regressor in it is our own fitted clone."""
    if isinstance(function, LearnedPolicy):
        return is_plain_data(function.q)
    if isinstance(function, LinearFunction):
        return not isinstance(function.basis.terms, CustomTerms)
    return isinstance(function, Table | RegressedFunction)


def default_learner(log: Log) -> Learner:
    return LinearLearner() if log.has_features else TabularLearner()


def describe_learner(learner: Learner) -> str:
    """Its repr, unless that is only a memory address."""
    text = repr(learner)
    return type(learner).__name__ if " at 0x" in text else text


def fits_its_equations(learner: Learner) -> bool:
    """Whether its direct and weighted estimates share the doubly robust influence function."""
    return isinstance(learner, TabularLearner | LinearLearner)
