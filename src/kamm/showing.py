"""What gives a result its table in a notebook, and its `plot`.

Both are drawn by `kamm.notebook`, far above the classes that have them. It is loaded by name when a user asks to see
something, as pandas loads its plotting, so a run never depends on it.
"""

from importlib import import_module
from typing import Any


class Shown:
    """Register a subclass in notebook/sheets.py and notebook/pictures.py."""

    def plot(self, **options: Any) -> Any:
        """Its main plots as a plotly Figure. `options` are those of `kamm.plot`."""
        return import_module("kamm").plot(self, **options)

    def _repr_html_(self) -> str:
        return str(import_module("kamm.notebook.sheets").html_of(self))


class Animated(Shown):
    def animate(self) -> Any:
        """The vehicle in motion, for a notebook to show. `kamm.animate` takes several runs."""
        return import_module("kamm").animate(self)
