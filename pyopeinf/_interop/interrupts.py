"""Ctrl-C goes to whichever of R and Python is running.

reticulate tells both, and its Python handler then runs R code. Now and then R notices the interrupt
just there, which turns it into a RuntimeError that a study would count as one failed fit.
"""

import ctypes
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

_get_native = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
_set_native = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(
    ("PyOS_setsig", ctypes.pythonapi)
)


class _Handlers(NamedTuple):
    """`signal.signal` replaces R's handler in C too, and cannot put that one back."""

    python: Any
    native: int | None

    @classmethod
    def current(cls) -> "_Handlers":
        return cls(signal.getsignal(signal.SIGINT), _get_native(signal.SIGINT))

    def install(self) -> None:
        if self.python is not None:
            signal.signal(signal.SIGINT, self.python)
        _set_native(signal.SIGINT, self.native)


_of_r: list[_Handlers] = []  # There is one entry for each call from R that is under way.


@contextmanager
def heard_by_python() -> Iterator[None]:
    """Let Python alone handle Ctrl-C during a call from R."""
    if threading.current_thread() is not threading.main_thread():  # No other gets signals.
        yield
        return
    theirs = _Handlers.current()

    def interrupt(*_: Any) -> None:
        theirs.install()  # This cannot wait, since the exception may cut the `finally` short.
        raise KeyboardInterrupt

    _of_r.append(theirs)
    try:
        signal.signal(signal.SIGINT, interrupt)
        yield
    finally:
        _of_r.pop()
        theirs.install()


@contextmanager
def heard_by_r() -> Iterator[None]:
    """Let R handle Ctrl-C while a user's R function runs, within `heard_by_python`."""
    ours = _Handlers.current()
    try:
        _of_r[-1].install()
        yield
    finally:
        ours.install()
