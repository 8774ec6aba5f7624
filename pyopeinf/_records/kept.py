"""Functions of continuous states that results keep, and that may be the user's own code."""

import pickle
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._data.log import States
from pyopeinf._errors import NotAvailableError
from pyopeinf._records.functions import StateFunction


class KeptFunction:
    """A function of continuous states. One that is the user's own code may not survive storage."""

    def __init__(
        self, function: StateFunction | None, witness: tuple[States, Floats] | None = None
    ) -> None:
        """`witness` has some states, and what the function gave for them at the fit."""
        self.function, self.witness = function, witness

    def __call__(self, states: States) -> Floats:
        if self.function is None:
            raise NotAvailableError(
                "This policy is your own code, or comes from your own learner, so it was not "
                "stored with the results. Fit again to apply it to new states."
            )
        if self.witness is not None:
            at, expected = self.witness
            if not np.allclose(self.function(at), expected, atol=1e-9 * np.abs(expected).max()):
                raise NotAvailableError(
                    "Your policy, basis or learner no longer gives what it gave at the fit, so "
                    "these results cannot apply it to new states. Restore it, or fit again."
                )
        return self.function(states)

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            pickle.dumps(self.function)
        except (pickle.PicklingError, AttributeError, TypeError):
            return KeptFunction, (None,)
        return KeptFunction, (self.function, self.witness)


def freeze(kept: Sequence[KeptFunction], states: States) -> None:
    """Replace users' code by a copy, with the variables that it reads as they stand now.

    A function of an imported module is not copied, and some objects cannot be. The witness then
    keeps a change from passing in silence.
    """
    import cloudpickle

    functions = [one.function for one in kept]
    answers = [one(states) for one in kept]
    with suppress(Exception):  # any object may refuse to be copied, in any way
        copies = pickle.loads(cloudpickle.dumps(functions))
        if np.allclose(copies[0](states), answers[0]):
            functions = copies
    for one, function, answer in zip(kept, functions, answers, strict=True):
        one.function, one.witness = function, (states, np.array(answer))
