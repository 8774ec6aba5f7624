"""Record the warnings of one run, even while other threads record theirs."""

import contextlib
import threading
import warnings
from collections.abc import Iterator
from typing import Any

Caught = list[tuple[type[Warning], str]]

_lock = threading.Lock()
_by_thread: dict[int, Caught] = {}
_restore = contextlib.ExitStack()


@contextlib.contextmanager
def recording() -> Iterator[Caught]:
    """`catch_warnings` swaps global state, so the first thread in enters it and the last leaves."""
    caught: Caught = []
    with _lock:
        if not _by_thread:
            _divert()
        outer = _by_thread.get(threading.get_ident())
        _by_thread[threading.get_ident()] = caught
    try:
        yield caught
    finally:
        with _lock:
            del _by_thread[threading.get_ident()]
            if outer is not None:
                _by_thread[threading.get_ident()] = outer
            if not _by_thread:
                _restore.close()


def _divert() -> None:
    show = warnings.showwarning

    def record(message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
        caught = _by_thread.get(threading.get_ident())
        if caught is None:
            show(message, category, *where, **more)
        else:
            caught.append((category, str(message)))

    _restore.enter_context(warnings.catch_warnings())
    warnings.simplefilter("always")
    warnings.showwarning = record
