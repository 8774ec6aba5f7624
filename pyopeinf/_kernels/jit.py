"""The one way in which kernels are compiled."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _fingerprint() -> str:
    """Tell apart builds that Numba's cache would confuse.

    Numba checks only a kernel's own file, not the files of the kernels that it calls, and it
    does not record whether bounds were checked.
    """
    checksum = int(bool(numba.config.BOUNDSCHECK))  # type: ignore[attr-defined]
    for source in sorted(Path(__file__).parent.glob("*.py")):
        checksum = zlib.crc32(source.read_bytes(), checksum)
    return f"{checksum:08x}"


_FINGERPRINT = _fingerprint()


def _compile(function: Function, **options: Any) -> Function:
    function.__qualname__ += f"_{_FINGERPRINT}"
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache on disk where a folder is writable."""
    return _compile(function)


def buffer_kernel(function: Function) -> Function:
    """A kernel that allocates nothing and writes to its arguments.

    It skips reference counting, which would cost more than a small problem's solve.
    """
    return _compile(function, _nrt=False)


def summing_kernel(function: Function) -> Function:
    """A buffer kernel whose sums the compiler may reorder, the same way on every run."""
    return _compile(function, _nrt=False, fastmath={"reassoc", "contract"})


def inlined(function: Function) -> Function:
    """Compiled as part of each kernel that calls it.

    That also spares compiling time: each level of kernels optimizes all those below it again.
    """
    return cast(Function, numba.njit(inline="always")(function))
