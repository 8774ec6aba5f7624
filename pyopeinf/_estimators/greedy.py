"""The cross-fitted value of the greedy policy."""

from collections.abc import Sequence
from dataclasses import dataclass

from pyopeinf._diagnostics.audit import Audit
from pyopeinf._diagnostics.ties import unclear_gain
from pyopeinf._errors import CoverageWarning
from pyopeinf._estimators.budget import WithBudget
from pyopeinf._estimators.cross_fitted import CrossFitted
from pyopeinf._estimators.options import Gamma, with_options
from pyopeinf._estimators.policy_class import WithPolicyClass
from pyopeinf._inference.parameters import GAIN_OVER_RANDOM, TREATED
from pyopeinf._inference.scores import Inference
from pyopeinf._records.run import Run
from pyopeinf._records.study import Target
from pyopeinf._results.results import Results


@with_options
@dataclass(eq=False, repr=False)
class GreedyValue(WithBudget, WithPolicyClass, CrossFitted[Results]):
    """The value of learned policies by cross-fitting, efficient where the best action is unique.

    Each fold is evaluated under the greedy policy of the other folds, which approaches the optimal
    policy in large samples. Where actions tie, the folds' errors are dependent and the intervals
    can be too narrow. It then warns; `NSAVE` has no such fault. With ``preset="paper-simulation"``,
    one half learns and the other evaluates.

    References
    ----------
    Wei (2025), Semiparametric off-policy inference for optimal policy values under possible
    non-uniqueness. arXiv:2505.13809.

    Kallus and Uehara (2019), Efficiently breaking the curse of horizon in off-policy evaluation
    with double reinforcement learning. arXiv:1909.05850.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.designs.unique().sample(200, 30)  # Simulated, with clear best actions.
    >>> intervals = ope.GreedyValue(data, gamma=0.7).fit().conf_int()
    """

    gamma: Gamma = None

    _target = Target(
        "the value of the greedy policy",
        "the greedy policies that were learned, each evaluated on a held-out fold",
        learned=True,
        holds_with_ties=False,
    )

    def _review(self, inference: Inference, runs: Sequence[Run], audit: Audit) -> None:
        """Where a budget is spent, the ties that matter are between decisions, and not actions."""
        budget, index = self._options.budget, self._parameters.index
        if budget in (None, 1) or inference.limit(0.025)[index(TREATED)] < budget * (1 - 1e-9):
            super()._review(inference, runs, audit)
        elif inference.se[gain := index(GAIN_OVER_RANDOM)]:
            statistic = inference.t_statistic()[gain]
            audit.say(CoverageWarning, unclear_gain(statistic, "gain over random"))
