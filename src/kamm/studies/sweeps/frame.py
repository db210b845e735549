"""The DataFrame of a sweep or a comparison, which shows its units and draws its own plots."""

from typing import Any

import pandas
from pandas.plotting import PlotAccessor

from kamm.showing import Shown


class _Plots(PlotAccessor):
    def __call__(self, *values: Any, **options: Any) -> Any:
        if values or options.keys() - {"metrics"}:
            return super().__call__(*values, **options)
        return Shown.plot(self._parent, **options)


class Table(Shown, pandas.DataFrame):
    """`plot()` and `plot(metrics=...)` give a plotly Figure; with any other argument it is pandas' own.

    What pandas derives from it is a plain DataFrame, since its columns may no longer have these units.
    """

    @property
    def plot(self) -> _Plots:
        return _Plots(self)
