"""The parameters of a fit, by name."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._constants.budget import ROUNDING_OF_A_SHARE
from pyopeinf._inference.scores import Inference

VALUE, IMPROVEMENT = "value", "improvement"
OF_A_BUDGET = TREATED, GAIN_OVER_RANDOM = "treated", "gain_over_random"


class Errors(NamedTuple):
    """The standard errors of a policy's value, and of its improvement over the comparator."""

    value: float
    improvement: float


@dataclass(frozen=True)
class Parameters:
    """The value of one policy, of its comparator and their difference; or those of candidates."""

    comparator: str
    candidates: tuple[str, ...] = ()
    budgeted: bool = False  # whether those of a budget follow

    @property
    def policies(self) -> tuple[str, ...]:
        return self.candidates or (VALUE,)

    @property
    def names(self) -> tuple[str, ...]:
        differences = () if self.candidates else (IMPROVEMENT,)
        return (*self.policies, self.comparator, *differences, *OF_A_BUDGET * self.budgeted)

    def index(self, name: str) -> int:
        return self.names.index(name)

    def from_policies(self, values: Floats) -> Floats:
        """Turn (..., policies + 1, n) values, the comparator's last, into a row for each name.

        The rows of a budget's parameters follow the comparator's, and stay as they are.
        """
        if self.candidates:
            return values
        rows = np.empty((*values.shape[:-2], len(self.names), values.shape[-1]))
        rows[..., :2, :], rows[..., 3:, :] = values[..., :2, :], values[..., 2:, :]
        np.subtract(values[..., 0, :], values[..., 1, :], out=rows[..., 2, :])
        return rows

    def rounding(self, of_rewards: float) -> Floats | float:
        """Return the differences that are rounding error. A share has no unit of reward."""
        if not self.budgeted:
            return of_rewards
        return np.where(np.array(self.names) == TREATED, ROUNDING_OF_A_SHARE, of_rewards)

    def estimates(self, inference: Inference, policy: str) -> dict[str, float]:
        """Return a policy's value, that of the comparator, and the improvement."""
        found = dict(zip(self.names, inference.estimate, strict=True))
        value, other = found[policy], found[self.comparator]
        gain = value - other if self.candidates else found[IMPROVEMENT]
        return {VALUE: value, self.comparator: other, IMPROVEMENT: gain}

    def errors(self, inference: Inference) -> list[Errors]:
        """Return those of each policy. The comparator comes last, and has its value's twice."""
        se, other = inference.se, self.index(self.comparator)
        if self.candidates:
            joint = inference.covariance()
            gains = np.sqrt(np.maximum(joint.diagonal() - 2 * joint[other] + se[other] ** 2, 0.0))
        else:
            gains = se[[self.index(IMPROVEMENT)]]
        return [*map(Errors, se[: other + 1], [*gains[:other], se[other]])]
