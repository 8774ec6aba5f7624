"""Count how long this process has been compiling kernels, and say so in one line."""

import gc
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 2.0
_NOTICE = (
    "pyopeinf is compiling code for this kind of fit, which can take a minute. Later fits of this "
    "kind reuse it."
)


class _Compiling:
    """Numba's lock lets only one thread in."""

    def __init__(self) -> None:
        self.silenced = False  # The latest fit sets this if it has progress=False.
        self.since: float | None = None  # This is None between compilations.
        self.seconds = 0.0  # This counts only those that have finished.
        self._said = False

    @contextmanager
    def kernel(self) -> Iterator[None]:
        """Enter this for each kernel that is compiled, even within another's compilation."""
        outermost, collecting = self.since is None, gc.isenabled()
        self.since = began = self.since or time.monotonic()
        waited = self.seconds + time.monotonic() - began
        if waited > _QUIET_SECONDS and not (self._said or self.silenced) and sys.stderr:
            self._said = True
            print(_NOTICE, file=sys.stderr, flush=True)
        gc.disable()  # The compiler's many small objects would be searched over and over.
        try:
            yield
        finally:
            if collecting:
                gc.enable()
            if outermost:
                self.since, self.seconds = None, self.seconds + time.monotonic() - began


compiling = _Compiling()
