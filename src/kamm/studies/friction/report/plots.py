"""The study's plots."""

from html import escape
from typing import Any

import pandas

from kamm.report.figures import COLOURS, GREY, Trace, figure, line, markers, short
from kamm.report.page import Figure
from kamm.studies.friction.report.wording import GAINS, QUANTITIES, quantity_title, system_title

_AXES = {"speed": ("Speed (km/h)", 3.6), "mu": ("Friction", 1)}


def _gain_title(gain: str) -> str:
    return f"{GAINS[gain][0].capitalize()} gain ({GAINS[gain][1]})"


def _titled(text: str) -> dict[str, Any]:
    return {"title": {"text": escape(text), "font": {"size": 13}, "y": 0.98}, "margin": {"t": 70}}


def _curve(values: pandas.Series, name: str, place: int, scale_x: float, scale_y: float) -> Trace:
    return line(values.index.to_numpy(float) * scale_x, values * scale_y, name, COLOURS[place % len(COLOURS)]) | {
        "mode": "lines+markers"
    }


def trend(points: pandas.DataFrame, title: str, gain: str, over: str) -> Figure:
    """The mean gain over the speed or the friction, for each tyre."""
    label, scale = _AXES[over]
    tyres = points.groupby("tyre", sort=False)
    traces = [
        _curve(rows.groupby(over)[gain].mean(), str(tyre), place, scale, GAINS[gain][2])
        for place, (tyre, rows) in enumerate(tyres)
    ]
    return figure(traces, label, _gain_title(gain), 300, **_titled(title))


def bars(changes: pandas.DataFrame, gain: str) -> Figure | None:
    """The first row is the base, from which the bars start."""
    values = changes[gain] * GAINS[gain][2]
    if values.isna().iloc[0]:
        return None
    base, names = (
        float(values.iloc[0]),
        [escape(f"{row.parameter} {row.setting}") for row in changes.iloc[1:].itertuples()],
    )
    colours = [COLOURS[place % 2] for place in pandas.factorize(changes["parameter"].iloc[1:])[0]]
    trace = {
        "type": "bar",
        "orientation": "h",
        "y": names,
        "x": short(values.iloc[1:] - base),
        "base": base,
        "marker": {"color": colours},
    }
    return figure(
        [trace],
        f"{_gain_title(gain)}; {base:.2f} at the base",
        "",
        90 + 17 * len(names),
        yaxis={"autorange": "reversed", "dtick": 1},
    )


def by_surface(surfaces: pandas.DataFrame, gain: str) -> Figure | None:
    """The mean gain on each surface, with a bar for each manoeuvre."""
    if surfaces[f"mean_{gain}"].isna().all():
        return None
    titles = pandas.Series([system_title(row) for row in surfaces.to_dict("records")], surfaces.index)
    traces = [
        {
            "type": "bar",
            "name": escape(str(title)),
            "showlegend": True,
            "x": list(rows["surface"]),
            "y": short(rows[f"mean_{gain}"] * GAINS[gain][2]),
            "marker": {"color": COLOURS[place % len(COLOURS)]},
        }
        for place, (title, rows) in enumerate(surfaces.groupby(titles, sort=False))
        if rows[f"mean_{gain}"].notna().any()
    ]
    return figure(traces, "Surface", _gain_title(gain), 340, margin={"t": 80})


def fit(points: pandas.DataFrame, equation: str, unit: str) -> Figure:
    ends = [points["simulated"].min(), points["simulated"].max()]
    traces = [line(ends, ends, colour=GREY), markers(points["simulated"], points["fitted"])]
    return figure(traces, f"Simulated ({unit})", f"Eq. {equation} ({unit})", 260)


def error_curve(curves: pandas.DataFrame, quantity: str, gain: str) -> Figure | None:
    if curves[gain].isna().all():
        return None
    traces = [
        _curve(
            rows.set_index("value")[gain],
            f"{tyre}, {speed * 3.6:.0f} km/h",
            place,
            QUANTITIES[quantity][2],
            GAINS[gain][2],
        )
        for place, ((tyre, speed), rows) in enumerate(curves.groupby(["tyre", "speed"], sort=False))
    ]
    return figure(traces, quantity_title(quantity), _gain_title(gain), 320, margin={"t": 50})


def gain_map(runs: pandas.DataFrame, gain: str) -> Figure | None:
    """The gain over the sensor's error and delay: blue where it is ahead of the estimator, and red where behind."""
    if runs[gain].isna().all():
        return None
    grid = runs.pivot(index="sensor_delay", columns="sensor_error", values=gain) * GAINS[gain][2]
    trace = {
        "type": "heatmap",
        "x": [f"{error:g}" for error in grid.columns],
        "y": [f"{1000 * delay:g}" for delay in grid.index],
        "z": grid.round(2).astype(object).where(grid.notna(), None).to_numpy().tolist(),
        "zmid": 0,
        "colorscale": [[0, COLOURS[1]], [0.5, "#ffffff"], [1, COLOURS[0]]],
        "texttemplate": "%{z:.1f}",
        "showscale": False,
    }
    axes: dict[str, Any] = {"xaxis": {"type": "category"}, "yaxis": {"type": "category"}}
    layout = axes | _titled(_gain_title(gain))
    return figure([trace], quantity_title("sensor_error"), quantity_title("sensor_delay"), 340, **layout)


def leading(gains: pandas.DataFrame) -> list[Figure]:
    """The two plots that open the report."""
    points = gains.query("telling and road == 'uniform'")
    return [
        trend(points.query("manoeuvre == 'braking'"), "Straight braking on uniform friction", "distance_gain", "mu"),
        trend(
            points.query("manoeuvre == 'sine-steer'"),
            "Lane change, mean of both systems",
            "relative_deviation_gain",
            "mu",
        ),
    ]
