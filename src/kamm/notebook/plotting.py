"""`kamm.plot` and `kamm.animate`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from kamm.errors import InputError
from kamm.files.logs.log import Log
from kamm.master.result import Result
from kamm.notebook.panels import joined
from kamm.notebook.signals import as_run, labels_of, signal_panels, usual_signals
from kamm.report.animation import scenes_of
from kamm.report.figures import COLOURS
from kamm.report.leads import opening_plots
from kamm.report.page import animation_page
from kamm.report.plots import Runs

_WIDE = 3  # panels up to this number stand under one another


def _runs(things: Sequence[Any], labels: Sequence[str] | None) -> Runs:
    if len(things) == 1 and isinstance(things[0], Mapping):
        things, labels = list(things[0].values()), labels or list(map(str, things[0]))
    elif len(things) == 1 and isinstance(things[0], list | tuple):
        things = things[0]
    if labels is not None and not len(set(labels)) == len(labels) == len(things):
        raise InputError(f"labels must be {len(things)} different names, one for each run")
    places = [place for place, thing in enumerate(things) if thing is not None]
    kept = [things[place] for place in places]
    if not kept:
        raise InputError("there is nothing to show; give a run, such as kamm.run('braking')")
    for thing in kept:
        if not isinstance(thing, Result | Log):
            raise InputError(f"this takes runs and logs, not {type(thing).__name__}; other results are plotted singly")
    names = labels_of(kept) if labels is None else [labels[place] for place in places]
    return dict(zip(names, map(as_run, kept), strict=True))


def _of_runs(runs: Runs, signals: Sequence[str | Sequence[str]] | None, x: str) -> Any:
    if not signals and x == "time" and len(runs) <= len(COLOURS) and (opening := opening_plots(runs)):
        return joined(opening, 2 if len(opening) == _WIDE + 1 else 1)
    panels = signal_panels(runs, signals or [name for name in usual_signals(runs) if name != x], x)
    return joined(panels, 1 if len(panels) <= _WIDE else 2, linked=True)


def plot(
    *things: Any,
    signals: Sequence[str | Sequence[str]] | None = None,
    labels: Sequence[str] | None = None,
    x: str = "time",
    metrics: Sequence[str] | None = None,
) -> Any:
    """Lay runs over one another, and return the plotly Figure. A notebook shows it; in a script, call its `show()`.

    `things` are runs and logs, or one dict of them by their names in the legend. Without such names or `labels`, the
    keys in which the runs differ name them. Any other result of Kamm's, given alone, gets its own plots.

    `signals` get a panel each, over the signal `x`, in km/h, deg and bar. A name without a wheel, such as "slip", draws
    all four, "path" is the view from above, and a list in the list shares one panel. By default those that move are
    drawn. For a sweep, `metrics` are the ones to draw over the varied keys.
    """
    if len(things) != 1 or isinstance(things[0], Result | Log | Mapping | list | tuple | None):
        if metrics:
            raise InputError("metrics are plotted over the keys of a sweep; for runs, name signals")
        return _of_runs(_runs(things, labels), signals, x)
    from kamm.notebook.pictures import pictures_of, table_pictures

    if signals or labels or x != "time" or (metrics and not hasattr(things[0], "attrs")):
        raise InputError("signals, labels and x are for runs and logs, and metrics for sweeps")
    figures, columns = table_pictures(things[0], metrics) if metrics else pictures_of(things[0])
    if not (panels := [each for each in figures if each]):
        raise InputError("this result has nothing to plot")
    return joined(panels, columns)


@dataclass(frozen=True, repr=False)
class Animation:
    """`html` is a page that opens offline."""

    html: str

    def __repr__(self) -> str:
        return "<Animation: a notebook shows it; elsewhere, write its html to a file>"

    def _repr_html_(self) -> str:
        size = "width:100%;max-width:900px;height:400px;border:0"
        return f'<iframe title="The vehicle in motion" style="{size}" srcdoc="{escape(self.html)}"></iframe>'


def animate(*runs: Any, labels: Sequence[str] | None = None) -> Animation:
    """The vehicle in motion with its tyre forces, for a notebook to show.

    A menu chooses among the `runs`, which are given and named by `labels` as in `plot`.
    """
    named = _runs(runs, labels)
    scenes = scenes_of({label: run for label, run in named.items() if run.scenario})
    if lacking := [label for label in named if label not in scenes]:
        raise InputError(
            f"the animation needs a run with its position and the forces of four tyres, which '{lacking[0]}' lacks; "
            "use a plant with four wheels, and leave record unset"
        )
    return Animation(animation_page(scenes))
