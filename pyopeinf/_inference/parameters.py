"""The parameters of a fit, by name."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._inference.scores import Inference

VALUE, IMPROVEMENT = "value", "improvement"


class Errors(NamedTuple):
    """The standard errors of a policy's value, and of its improvement over the comparator."""

    value: float
    improvement: float


@dataclass(frozen=True)
class Parameters:
    """The value of one policy, of its comparator and their difference; or those of candidates."""

    comparator: str
    candidates: tuple[str, ...] = ()

    @property
    def policies(self) -> tuple[str, ...]:
        return self.candidates or (VALUE,)

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.policies, self.comparator, *(() if self.candidates else (IMPROVEMENT,)))

    def index(self, name: str) -> int:
        return self.names.index(name)

    def from_policies(self, values: Floats) -> Floats:
        """Turn (..., policies + 1, n) values, the comparator's last, into a row for each name."""
        if self.candidates:
            return values
        rows = np.empty((*values.shape[:-2], len(self.names), values.shape[-1]))
        rows[..., :2, :] = values
        np.subtract(values[..., 0, :], values[..., 1, :], out=rows[..., 2, :])
        return rows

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
