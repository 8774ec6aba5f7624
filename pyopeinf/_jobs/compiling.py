"""How long this process has been compiling kernels, and the one line that says so."""

import gc
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 2.0
_NOTICE = "pyopeinf is compiling its kernels. That takes up to half a minute, and happens once."


class _Compiling:
    """Numba's lock lets only one thread in."""

    def __init__(self) -> None:
        self.silenced = False  # by the latest fit, with progress=False
        self.since: float | None = None  # None between compilations
        self.seconds = 0.0  # of those that have finished
        self._said = False

    @contextmanager
    def kernel(self) -> Iterator[None]:
        """Around each one, also those that another calls."""
        outermost, collecting = self.since is None, gc.isenabled()
        self.since = began = self.since or time.monotonic()
        waited = self.seconds + time.monotonic() - began
        if waited > _QUIET_SECONDS and not (self._said or self.silenced) and sys.stderr:
            self._said = True
            print(_NOTICE, file=sys.stderr, flush=True)
        gc.disable()  # the compiler's many small objects would be searched over and over
        try:
            yield
        finally:
            if collecting:
                gc.enable()
            if outermost:
                self.since, self.seconds = None, self.seconds + time.monotonic() - began


compiling = _Compiling()
