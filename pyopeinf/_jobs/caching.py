"""A cached property for objects that belong to one thread."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property:
        """Before Python 3.12, that of functools has one lock for all instances of a class.

        The fits of different orderings would wait for each other.
        """

        def __init__(self, work_out: Callable[[Any], Any]) -> None:
            self._work_out, self.__doc__ = work_out, work_out.__doc__

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            value = vars(instance)[self._work_out.__name__] = self._work_out(instance)
            return value


__all__ = ["cached_property"]
