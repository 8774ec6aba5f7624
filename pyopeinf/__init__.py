"""Confidence intervals for the value of learned and optimal policies, from logged decisions."""

from pyopeinf import datasets
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.history import add_history
from pyopeinf._data.log import States
from pyopeinf._errors import (
    ConditioningWarning,
    ConvergenceError,
    CoverageWarning,
    DataError,
    DataWarning,
    NotAvailableError,
    OpeWarning,
    ReplicationWarning,
    SupportWarning,
)
from pyopeinf._estimators.candidates import all_policies
from pyopeinf._estimators.greedy import GreedyValue
from pyopeinf._estimators.nsave import NSAVE
from pyopeinf._estimators.policy_value import PolicyValue
from pyopeinf._estimators.save import SAVE
from pyopeinf._estimators.selection import PolicySelection
from pyopeinf._estimators.smoothed import SmoothedValue
from pyopeinf._estimators.tailoring import tailoring_gain
from pyopeinf._inference.sample_size import sample_size
from pyopeinf._inference.winner import winner_interval
from pyopeinf._learners.linear.learner import LinearLearner
from pyopeinf._learners.pooled.learner import PooledLearner
from pyopeinf._learners.protocol import Learner, Nuisances
from pyopeinf._learners.regressor import RegressorLearner
from pyopeinf._learners.tabular.learner import TabularLearner
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._learners.tree.policy_class import Tree
from pyopeinf._results.loading import load
from pyopeinf._results.results import Results
from pyopeinf._results.selection import SelectionResults
from pyopeinf._sensitivity.run import sensitivity
from pyopeinf._simulation import designs
from pyopeinf._simulation.mdp import TabularMDP
from pyopeinf._simulation.monte_carlo import monte_carlo
from pyopeinf._version import __version__

__all__ = [
    "NSAVE",
    "SAVE",
    "ConditioningWarning",
    "ConvergenceError",
    "CoverageWarning",
    "DataError",
    "DataWarning",
    "Episodes",
    "GreedyValue",
    "Learner",
    "LinearLearner",
    "NotAvailableError",
    "Nuisances",
    "OpeWarning",
    "PolicySelection",
    "PolicyValue",
    "PooledLearner",
    "RegressorLearner",
    "ReplicationWarning",
    "Results",
    "SelectionResults",
    "SmoothedValue",
    "States",
    "SupportWarning",
    "TabularLearner",
    "TabularMDP",
    "TrainingData",
    "Tree",
    "__version__",
    "add_history",
    "all_policies",
    "datasets",
    "designs",
    "load",
    "monte_carlo",
    "sample_size",
    "sensitivity",
    "tailoring_gain",
    "winner_interval",
]
