"""The table of further outcomes.

Each has a fit of its own, on the same splits. That fit learns nothing: it evaluates the policies
that were learned for the reward, and weights the units as the reward's fit did.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Ints
from pyopeinf._data.episodes import Episodes
from pyopeinf._errors import DataError
from pyopeinf._evaluation.full_fit import FullFit
from pyopeinf._evaluation.splits import Choose
from pyopeinf._inference.scores import Inference
from pyopeinf._records.estimates import OUTCOMES, EstimateTable
from pyopeinf._records.functions import StateFunction, Table
from pyopeinf._records.run import PolicyFunctions, Run
from pyopeinf._results.results import Results

OF_THE_REWARD = ("policy_class", "budget", "subgroups", "moderators", "link")
"""These options say how a policy is learned, or ask for tables of the reward."""


@dataclass(frozen=True, eq=False)
class Learned:
    """The policies of the reward's fit."""

    full: FullFit

    @property
    def final(self) -> StateFunction:
        return self.full.fitted.policy

    def run(self, scored: Ints) -> Run:
        """Return the ordering or the split that scored these episodes in this order."""
        return next(run for run in self.full.runs if np.array_equal(run.episodes, scored))

    def in_turn(self, scored: Ints) -> Choose:
        """Give that run's policies to its blocks, one after the other."""
        policies = self.run(scored).policies
        if isinstance(policies, PolicyFunctions):
            each = iter([one.function or one for one in policies.functions])
            return lambda training: [next(each)]
        tables = map(Table, policies.at(self.full.problem.all_states))
        return lambda training: [next(tables)]


def check_takes_outcomes(data: Episodes, name: str, options: Any) -> None:
    if data._log.further_outcomes is None:
        return
    if "preset" not in vars(options) or options.preset is not None:
        raise DataError(
            f"{'The preset' if options.preset else name} estimates no further outcomes. Use NSAVE "
            "or PolicyValue without a preset, or read the data without `outcomes`."
        )
    if vars(options).get("q") is not None:
        raise DataError(
            "q is the Q-function of the reward, and each further outcome needs its own. Drop q, "
            "or read the data without `outcomes`."
        )


def table_of_outcomes(lags: EstimateTable | None, fits: Sequence[Results]) -> EstimateTable:
    """Join the reward's lags, if any, with each outcome's parameters and lags.

    Each outcome has an inference of its own, so the correlations between outcomes are left at 0.
    No test or interval reads them.
    """
    from scipy.linalg import block_diag

    parts = [lags] if lags else []
    for fit in fits:
        names = [[fit._study.labels.reward_column], fit._study.parameters]
        index = pd.MultiIndex.from_product(names, names=["outcome", "parameter"])
        parts += [EstimateTable(pd.DataFrame(index=index), fit._inference)]
        parts += [fit._tables[OUTCOMES]] if OUTCOMES in fit._tables else []
    inferences = [one.inference for one in parts]
    estimate, se, skew, df = np.hstack([[i.estimate, i.se, i.skew, i.df] for i in inferences])
    joint = Inference(estimate, se, skew, df, block_diag(*(i.correlation for i in inferences)))
    keys = parts[0].rows.index.append([one.rows.index for one in parts[1:]])
    new = np.flatnonzero(~keys.duplicated())  # The reward itself may be among the outcomes.
    return EstimateTable(pd.DataFrame(index=keys[new]), joint.rows(new))
