"""Record the warnings of one run, while other threads and the user's filters go on as before.

`warnings.catch_warnings` replaces the filters of the whole process, so it cannot do this. The
package's own warnings go straight to the recording: see `_errors.warn`. Those of other code arrive
through a hook and a filter, which act only where a recording is under way.
"""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from pyopeinf._errors import Caught, current_recording

__all__ = ["Caught", "recording"]

_unfiltered: ContextVar[bool] = ContextVar("unfiltered", default=False)


@contextmanager
def recording(*, obey_filters: bool = False) -> Iterator[Caught]:
    """Collect this thread's warnings, and show none. Of nested recordings, the innermost gets them.

    With `obey_filters`, the user's filters decide on the warnings that are not the package's.
    """
    caught: Caught = []
    tokens = current_recording.set(caught), _unfiltered.set(not obey_filters)
    try:
        with _hooks.installed():
            yield caught
    finally:
        current_recording.reset(tokens[0])
        _unfiltered.reset(tokens[1])


class _MatchesWhileRecording(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _unfiltered.get()


class _RecordedWarning(Warning, metaclass=_MatchesWhileRecording):
    """A filter for this category matches every warning within a recording, and none outside."""


@dataclass(frozen=True)
class _RecordOrShow:
    """This stands in for `warnings.showwarning`."""

    show: Callable[..., None]

    def __call__(self, message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
        if (caught := current_recording.get()) is None:
            self.show(message, category, *where, **more)
        else:
            caught.append((category, str(message)))


class _Hooks:
    """The last recording to end removes the hook and the filter, and undoes nothing else."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._n_recordings = 0
        # Another thread's `catch_warnings` may set a list of filters aside, and restore it later.
        self._filter_lists: dict[int, Any] = {}

    @contextmanager
    def installed(self) -> Iterator[None]:
        with self._lock:
            self._n_recordings += 1
        try:
            with self._lock:
                self._install()
            yield
        finally:
            with self._lock:
                self._n_recordings -= 1
                if not self._n_recordings:
                    self._remove()

    def _install(self) -> None:
        if not isinstance(warnings.showwarning, _RecordOrShow):
            warnings.showwarning = _RecordOrShow(warnings.showwarning)
        self._filter_lists[id(warnings.filters)] = warnings.filters
        if not any(_RecordedWarning in first for first in warnings.filters[:1]):
            warnings.simplefilter("always", _RecordedWarning)

    def _remove(self) -> None:
        if isinstance(warnings.showwarning, _RecordOrShow):
            warnings.showwarning = warnings.showwarning.show
        self._filter_lists[id(warnings.filters)] = warnings.filters
        for filters in self._filter_lists.values():
            for ours in [entry for entry in filters if _RecordedWarning in entry]:
                filters.remove(ours)
        self._filter_lists.clear()


_hooks = _Hooks()
