"""The table that `sensitivity` returns."""

from typing import Any

import pandas as pd
from pandas.plotting import PlotAccessor

_NEEDED = {"seed", "parameter", "estimate", "lower", "upper"}


class _Plot(PlotAccessor):
    def __call__(self, *args: Any, **options: Any) -> Any:
        """Draw the intervals by setting, with the spread over seeds, and return the axes.

        Given `kind`, `x` or `y`, this is pandas' own `DataFrame.plot`.

        Parameters
        ----------
        parameter : str or list of str, optional
            By default the improvement, or all parameters in a table that lacks it.
        by : column or list of columns, optional
            The columns that tell settings apart. By default, those before ``seed``.
        ax, figsize, title : optional
            As in pandas.
        """
        table = self._parent
        if args or options.keys() & {"kind", "x", "y"} or not _NEEDED.issubset(table.columns):
            return super().__call__(*args, **options)
        from pyopeinf._sensitivity.plot import plot_settings

        return plot_settings(table, **options)


class SensitivityFrame(pd.DataFrame):
    """A DataFrame whose ``plot()`` draws intervals by setting. See `sensitivity`."""

    @property
    def _constructor(self) -> type["SensitivityFrame"]:
        return SensitivityFrame

    @property
    def plot(self) -> _Plot:
        """``plot(parameter=None, by=None, ax=None)``, or any of pandas' plots."""
        return _Plot(self)
