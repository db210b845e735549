"""The building blocks of figures, as plain data in plotly's schema."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kamm.report.page import Figure

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
GREY = "#7b8594"
MOST_POINTS = 1500
_UNSEEN = 0.004  # of a curve's range: about a pixel

Trace = dict[str, Any]


def _telling_points(values: NDArray[Any], most: int) -> NDArray[Any]:
    """The indices of the lowest and the highest value in each stretch, so that thinning hides no chatter."""
    width = -(-2 * len(values) // most)
    stretches = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    starts = np.arange(len(stretches)) * width
    kept = np.concatenate([[0, len(values) - 1], starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)])
    return np.unique(np.minimum(kept, len(values) - 1))


def _thinned(x: NDArray[Any], y: NDArray[Any], most: int) -> NDArray[Any]:
    """Few evenly spaced points if they draw the same curve, else the telling ones."""
    everywhere = np.arange(len(x))
    if len(x) <= 100 or not np.isfinite(y).all():
        return everywhere
    for count in (2, 60, most // 2):
        kept = np.unique(np.linspace(0, len(x) - 1, count).astype(int))
        if all(np.abs(np.interp(everywhere, kept, v[kept]) - v).max() <= _UNSEEN * np.ptp(v) for v in (x, y)):
            return kept
    return everywhere if len(x) <= most else _telling_points(y, most)


def short(values: ArrayLike) -> NDArray[Any]:
    """Rounded to four digits of their range, to keep the page small."""
    array = np.ascontiguousarray(values, float)
    finite = array[np.isfinite(array)]
    spread = max(np.ptp(finite), 1e-3 * np.abs(finite).max(), 1e-3) if finite.size else 1
    return np.round(array, 4 - int(np.ceil(np.log10(spread))) + 1)


def line(
    x: ArrayLike,
    y: ArrayLike,
    name: str = "",
    colour: str = COLOURS[0],
    dash: str = "solid",
    most: int = MOST_POINTS,
    **more: Any,
) -> Trace:
    """Of at most `most` points or so. One without a name stays out of the legend."""
    across, up = np.asarray(x, float), np.asarray(y, float)
    kept = _thinned(across, up, most)
    style = {"color": colour, "dash": dash, "width": 1.6}
    return {
        "x": short(across[kept]),
        "y": short(up[kept]),
        "mode": "lines",
        "name": escape(name),
        "showlegend": bool(name),
        "line": style,
        **more,
    }


def measured_on_top(measured: Trace, modelled: Trace) -> list[Trace]:
    """A thin dark line over a broad light one, so that both show where they agree."""
    return [
        modelled | {"line": {"color": COLOURS[5], "width": 4}},
        measured | {"line": {"color": COLOURS[-1], "width": 1}},
    ]


def markers(
    x: ArrayLike, y: ArrayLike, name: str = "", colour: str = COLOURS[0], symbol: str = "circle", **more: Any
) -> Trace:
    style = {"color": colour, "symbol": symbol, "size": 7}
    return {
        "x": short(x),
        "y": short(y),
        "mode": "markers",
        "name": escape(name),
        "showlegend": bool(name),
        "marker": style,
        **more,
    }


def label_at(x: float, y: float, text: str, colour: str) -> dict[str, Any]:
    """An annotation just over a point."""
    return {
        "x": float(x),
        "y": float(y),
        "text": escape(text),
        "showarrow": False,
        "yshift": 9,
        "font": {"color": colour},
    }


def figure(
    traces: Sequence[Trace], x_title: str, y_title: str, height: int = 280, same_scale: bool = False, **layout: Any
) -> Figure:
    """`layout` holds plotly's own keys; its `xaxis` and `yaxis` add to the titles."""
    x_axis = {"title": {"text": escape(x_title)}, **layout.pop("xaxis", {})}
    y_axis = {
        "title": {"text": escape(y_title)},
        **({"scaleanchor": "x"} if same_scale else {}),
        **layout.pop("yaxis", {}),
    }
    legend = any(trace.get("showlegend") for trace in traces)
    return {
        "data": list(traces),
        "layout": {"height": height, "xaxis": x_axis, "yaxis": y_axis, "showlegend": legend, **layout},
    }
