"""The two decorators that compile kernels. They use only Numba's documented interfaces."""

import zlib
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial, wraps
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import event

from pyopeinf._jobs.compiling import compiling
from pyopeinf._kernels import numba_internals

Function = TypeVar("Function", bound=Callable[..., Any])

INTERPRETED = bool(getattr(numba.config, "DISABLE_JIT", False))
"""Under NUMBA_DISABLE_JIT=1, kernels run as plain Python."""


def _fingerprint(package: Path) -> str:
    """Tell apart builds that Numba's cache would confuse.

    Numba checks only a kernel's own file, and not those of the kernels and constants that it uses.
    Nor does it record whether bounds were checked.
    """
    checksum = int(bool(getattr(numba.config, "BOUNDSCHECK", False)))
    for source in sorted([*package.glob("_kernels/*.py"), *package.glob("_constants/tables.py")]):
        checksum = zlib.crc32(source.read_bytes(), checksum)
    return f"{checksum:08x}"


_FINGERPRINT = _fingerprint(Path(__file__).parents[1])


class _Listener(event.Listener):
    """Numba calls this around each compilation, under a lock that lets in only one thread."""

    def __init__(self) -> None:
        self.vectorizes: dict[Any, bool] = {}  # It has our kernels, and not the user's functions.
        self._unfinished: list[ExitStack] = []

    def on_start(self, compilation: Any) -> None:
        self._unfinished.append(stack := ExitStack())
        if (vectorize := self.vectorizes.get(compilation.data["dispatcher"])) is not None:
            stack.enter_context(compiling.kernel())
            stack.enter_context(numba_internals.optimizer_settings(vectorize))

    def on_end(self, compilation: Any) -> None:
        if self._unfinished:  # Another thread may have been compiling when we began to listen.
            self._unfinished.pop().close()


_LISTENER = _Listener()
event.register("numba:compile", _LISTENER)


def _interpret(function: Function) -> Function:
    @wraps(function)
    def quietly(*arguments: Any, **named: Any) -> Any:
        with np.errstate(all="ignore"):  # Compiled code does not warn either.
            return function(*arguments, **named)

    return cast(Function, quietly)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(
    *, allocates: bool = ..., vectorize: bool = ..., reorder_sums: bool = ...
) -> Callable[[Function], Function]: ...
def kernel(
    function: Any = None,
    /,
    *,
    allocates: bool = False,
    vectorize: bool = False,
    reorder_sums: bool = False,
) -> Any:
    """Compile on first use, release the GIL, and cache on disk where a folder is writable.

    A kernel writes to its arguments. One that makes or returns an array must say that it
    `allocates`, and then pays for counting references. `vectorize` suits long, plain loops, and
    slows short ones. A sum vectorizes only with `reorder_sums`, the same way on every run.
    """
    if function is None:
        return partial(kernel, allocates=allocates, vectorize=vectorize, reorder_sums=reorder_sums)
    if INTERPRETED:
        return _interpret(function)
    function.__qualname__ += f"_{_FINGERPRINT}"
    options = numba_internals.private_options(allocates)
    fastmath = {"reassoc", "contract"} if reorder_sums else False
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath=fastmath, **options)(function)
    numba_internals.enable_cache(compiled)
    _LISTENER.vectorizes[compiled] = vectorize
    return compiled


def inlined(function: Function) -> Function:
    """Compile a function as part of each kernel that calls it.

    That also spares compiling time: each level of kernels optimizes all those below it again.
    """
    if INTERPRETED:
        return _interpret(function)
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))
