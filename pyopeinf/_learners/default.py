"""The learner that a problem gets unless the user gives one."""

from pyopeinf._learners.linear.learner import LinearLearner
from pyopeinf._learners.pooled.design import design_of
from pyopeinf._learners.pooled.learner import PooledLearner
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Learner
from pyopeinf._learners.tabular.learner import TabularLearner


def default_learner(problem: Problem) -> Learner:
    if problem.windows is not None and design_of(problem).fits:
        return PooledLearner()
    return learner_of_states(problem)


def learner_of_states(problem: Problem) -> Learner:
    """Return the default among those that read only the state."""
    return LinearLearner() if problem.log.has_features else TabularLearner()
