"""Several of the reports' figures as the panels of one plotly Figure."""

from collections.abc import Sequence
from typing import Any

from kamm.report.page import Figure

_GAP = 105  # px between rows: the x axis of one, and the legend of the next
_GUTTER = 0.1  # of the width, between columns
_AXIS = {"gridcolor": "#e6e9ee", "zerolinecolor": "#b5bdc9", "automargin": True, "title": {"standoff": 6}}
_TEMPLATE = {"layout": {"font": {"size": 12}, "xaxis": _AXIS, "yaxis": _AXIS}}


def _entry(trace: dict[str, Any]) -> str:
    """Equal for the traces that one entry of a legend can stand for."""
    return f"{trace.get('name', '')} {trace.get('line', {}).get('color') or trace.get('marker', {}).get('color')}"


def _traces(panel: Figure, suffix: str, listed: set[str]) -> list[dict[str, Any]]:
    """A panel has no legend if an earlier one explains all its curves."""
    named = {_entry(trace) for trace in panel["data"] if trace.get("showlegend")}
    explained = named <= listed
    listed |= named
    place = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}", "legend": f"legend{suffix}"}
    return [
        trace
        | place
        | {"showlegend": bool(trace.get("showlegend")) and not explained}
        | ({"legendgroup": _entry(trace)} if trace.get("showlegend") else {})
        for trace in panel["data"]
    ]


def _on_axes(mark: dict[str, Any], suffix: str) -> dict[str, Any]:
    """A shape or an annotation, which may span its panel."""
    return mark | {f"{axis}ref": f"{axis}{suffix}" + " domain" * (mark.get(f"{axis}ref") == "paper") for axis in "xy"}


def joined(panels: Sequence[Figure], columns: int, linked: bool = False) -> Any:
    """If they are `linked`, those with the same x axis zoom together."""
    from plotly.graph_objects import Figure as PlotlyFigure

    columns = min(columns, len(panels))
    rows = [panels[start : start + columns] for start in range(0, len(panels), columns)]
    heights = [max(panel["layout"]["height"] for panel in row) - 74 for row in rows]
    whole, width = sum(heights) + _GAP * (len(rows) - 1), (1 - _GUTTER * (columns - 1)) / columns
    layout: dict[str, Any] = {"template": _TEMPLATE, "height": whole + 100, "shapes": [], "annotations": []}
    layout["margin"] = {"l": 60, "r": 20, "t": 50, "b": 50}
    data: list[dict[str, Any]] = []
    listed: set[str] = set()
    first_with: dict[str, str] = {}
    for place, panel in enumerate(panels):
        (row, column), suffix, own = divmod(place, columns), str(place + 1) * (place > 0), panel["layout"]
        left, top = column * (width + _GUTTER), 1 - (sum(heights[:row]) + _GAP * row) / whole
        right, bottom = min(left + width, 1), max(top - heights[row] / whole, 0)
        x_axis = own["xaxis"] | {"domain": [left, right], "anchor": f"y{suffix}"}
        y_axis = own["yaxis"] | {"domain": [bottom, top], "anchor": f"x{suffix}"}
        if "scaleanchor" in y_axis:
            y_axis["scaleanchor"] = f"x{suffix}"
        elif linked and (first := first_with.setdefault(x_axis["title"]["text"], suffix)) != suffix:
            x_axis["matches"] = f"x{first}"
        legend = {"orientation": "h", "x": left, "y": top, "yanchor": "bottom", "tracegroupgap": 0}
        layout |= {f"xaxis{suffix}": x_axis, f"yaxis{suffix}": y_axis, f"legend{suffix}": legend}
        for kind in ("shapes", "annotations"):
            layout[kind] += [_on_axes(mark, suffix) for mark in own.get(kind, ())]
        if "title" in own:
            corner = {"xref": "paper", "yref": "paper", "x": 1, "y": 1, "xanchor": "right", "yanchor": "bottom"}
            layout["annotations"].append(_on_axes(corner | {"text": own["title"]["text"], "showarrow": False}, suffix))
        for trace in _traces(panel, suffix, listed):
            if "colorbar" in trace:
                trace["colorbar"] = trace["colorbar"] | {"x": right, "y": top, "yanchor": "top", "len": top - bottom}
            data.append(trace)
    layout["showlegend"] = bool(listed)
    return PlotlyFigure(data, layout)
