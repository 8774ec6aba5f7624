"""The package's errors and warnings."""

import inspect
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class DataError(ValueError):
    """The data, a policy or an option cannot be used as given."""


class ConvergenceError(RuntimeError):
    """A solver did not reach its answer."""


class NotAvailableError(ValueError):
    """These results cannot give what was asked for."""


class OpeWarning(UserWarning):
    """The base of the package's warnings."""


class DataWarning(OpeWarning):
    """Some of the data look mistaken, or were left out on request."""


class SupportWarning(OpeWarning):
    """A policy needs states, actions, rewards or an ending that the data (almost) never show."""


class ConditioningWarning(OpeWarning):
    """A fitted linear system is close to singular, or its iteration is unstable."""


class CoverageWarning(OpeWarning):
    """An interval's coverage is not guaranteed."""


class ReplicationWarning(OpeWarning):
    """Some runs of a simulation or of a sensitivity grid failed."""


Caught = list[tuple[type[Warning], str]]

current_recording: ContextVar[Caught | None] = ContextVar("current_recording", default=None)
"""While this is set, the package's warnings go here and are not shown."""

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Keep a copy of each warning that this thread gives, so that results can repeat it."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def warn(message: str, category: type[OpeWarning]) -> None:
    """Warn, pointing at the first caller outside the package."""
    if (messages := _collected.get()) is not None:
        messages.append(message)
    # Any thread may be changing the filters, so a recorded warning does not pass through them.
    if (caught := current_recording.get()) is not None and issubclass(category, OpeWarning):
        caught.append((category, message))
        return
    package = os.path.dirname(__file__) + os.sep
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
