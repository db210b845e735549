"""The report of a sweep: each metric over each varied key."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from kamm.manoeuvres.catalogue import manoeuvre_class
from kamm.report.display import axis_title, formatted, is_nothing, listed, shown_unit, title_of, words
from kamm.report.figures import COLOURS, Trace, figure, line, markers
from kamm.report.page import Facts, Figure, Judged, Page
from kamm.report.wording import manoeuvre_title, mid_sentence
from kamm.studies.sweeps.plan import unit_of_key

if TYPE_CHECKING:
    import pandas

_MOST_MARKERS = 1000
_MOST_FAILURES = 20
_MOST_ROWS, _MOST_COLUMNS = 200, 6  # of the list of runs


def measured(table: "pandas.DataFrame") -> list[str]:
    """The metrics that are numbers and have a value."""
    names = [name for name in table.attrs["metrics"] if name in table]
    return [name for name in names if table[name].dtype.kind in "fi" and table[name].notna().any()]


def telling_metrics(table: "pandas.DataFrame") -> list[str]:
    """Those that would not be shown as zero in every run, the ones that vary first."""
    units = table.attrs["units"]
    shown = [name for name in measured(table) if not is_nothing(float(table[name].abs().max()), units[name])]
    return sorted(shown or measured(table), key=lambda name: table[name].nunique() == 1)


def summary_rows(table: "pandas.DataFrame") -> list[list[str]]:
    units = table.attrs["units"]
    return [
        [title_of(name), *(formatted(float(value), units[name]) for value in table[name].agg(["min", "mean", "max"]))]
        for name in telling_metrics(table)
    ]


def failures(table: "pandas.DataFrame") -> list[tuple[str, int]]:
    """The reasons, the most frequent first."""
    return list(table["error"][table["error"] != ""].value_counts().head(_MOST_FAILURES).items())


def outcome(table: "pandas.DataFrame") -> str:
    failed = int((table["error"] != "").sum())
    if table["passed"].all():
        return f"{len(table)} runs: all were completed, and none missed a criterion"
    passed = int(table["passed"].sum())
    missed = len(table) - passed - failed
    return f"{len(table)} runs: {passed} passed, {missed} missed a criterion, {failed} could not be run"


def _label(table: "pandas.DataFrame", key: str, value: Any) -> str:
    unit = table.attrs["units"].get(key, "1")
    return (
        f"{words(key)} {value * shown_unit(unit)[1]:g} {shown_unit(unit)[0]}".strip()
        if isinstance(value, float)
        else str(value)
    )


def metric_plot(table: "pandas.DataFrame", metric: str, key: str) -> Figure:
    """Coloured by another key that has few values. Where runs share a value of `key`, a line joins their means."""
    import pandas

    units, good = table.attrs["units"], table[table[metric].notna()]
    across = pandas.to_numeric(good[key], errors="coerce") if key in units else good[key]
    numeric = across.dtype.kind in "fi"
    places, names = (
        (across * shown_unit(units.get(key, "1"), key)[1], []) if numeric else pandas.factorize(across.astype(str))
    )
    x, y = np.asarray(places, float), good[metric].to_numpy(float) * shown_unit(units[metric], metric)[1]
    other = next(
        (name for name in table.attrs["keys"] if name != key and 1 < table[name].nunique(dropna=False) <= len(COLOURS)),
        None,
    )
    groups, values = pandas.factorize(good[other], use_na_sentinel=False) if other else (np.zeros(len(good)), [None])
    traces: list[Trace] = []
    for place, value in enumerate(values):
        rows = np.flatnonzero(groups == place)
        shown = np.random.default_rng(0).permutation(rows)[: _MOST_MARKERS // len(values)]
        traces.append(markers(x[shown], y[shown], _label(table, other, value) if other else "", COLOURS[place]))
        means = pandas.Series(y[rows]).groupby(x[rows]).mean()
        if numeric and (len(means) < len(rows) or len(table.attrs["keys"]) <= 1 + bool(other)):
            traces.append(line(means.index, means, colour=COLOURS[place]))
    ticks = (
        {}
        if numeric
        else {"tickvals": list(range(len(names))), "ticktext": [name.replace("<", "&lt;") for name in names]}
    )
    return figure(traces, axis_title(key, units.get(key, "1")), axis_title(metric, units[metric]), 340, xaxis=ticks)


def shared_conditions(fixed: Mapping[str, Any], varied: Sequence[str]) -> list[list[str]]:
    """The keys that all runs share: those that were given, and the defaults that a reader must know."""
    manoeuvre = manoeuvre_class(str(fixed["manoeuvre"]))
    usual = {key: manoeuvre.model_fields[key].default for key in ("controllers", "speed")}
    keys = {
        "manoeuvre": "",
        "vehicle": manoeuvre.usual_vehicle,
        **usual,
        "road.mu": manoeuvre.model_fields["road"].default.mu,
        **fixed,
    }
    return [
        [key, _shown(value, unit_of_key(manoeuvre, key))]
        for key, value in keys.items()
        if key not in varied and value is not None
    ]


def _shown(value: Any, unit: str | None) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value)) or "none"
    if unit not in (None, "1") and isinstance(value, int | float):
        return formatted(float(value), str(unit))
    return str(getattr(value, "name", value))


def study_title(opening: str, name: str, fixed: Mapping[str, Any]) -> str:
    """`name` is that of the scenario, or of its file."""
    manoeuvre = str(fixed["manoeuvre"])
    return f"{opening} {mid_sentence(manoeuvre_title(manoeuvre))}" + f" ({name})" * (name != manoeuvre)


def opening_keys(fixed: Mapping[str, Any], varied: Sequence[str]) -> Facts:
    """The car, the speed, the road, the hardware and the controllers, or that they are varied."""
    shared = dict(shared_conditions({"hardware": "ideal", **fixed}, varied))
    sided = any(key in ("road.mu_left", "road.mu_right", "road.surface") for key in (*fixed, *varied))
    road = [
        f"{words(key[5:])} {value}"
        for key, value in shared.items()
        if key[:5] == "road." and not (sided and key == "road.mu")
    ]
    road += [f"{words(key[5:])} varied" for key in varied if key.startswith("road.")]
    shared |= {"road": ", ".join(road)} | dict.fromkeys(varied, "varied")
    shared["vehicle"] = Path(shared["vehicle"]).stem
    return [
        (key.title(), shared[key]) for key in ("vehicle", "speed", "road", "hardware", "controllers") if key in shared
    ]


def _add_runs(page: Page, table: "pandas.DataFrame") -> None:
    """Of a long sweep, those that fail come first."""
    units, keys = table.attrs["units"], table.attrs["keys"]
    metrics = [name for name in telling_metrics(table) if table[name].nunique() > 1 or len(table) == 1][:_MOST_COLUMNS]
    shown = table if len(table) <= _MOST_ROWS else table.sort_values("passed", kind="stable").head(_MOST_ROWS)
    rows: list[list[str | Judged]] = []
    for run in shown.to_dict("records"):
        known = {name: None if value != value else value for name, value in run.items()}  # NaN stands for none
        given = (_key_cell(known[key], units.get(key, "1")) for key in keys)
        ending = Judged("not run" if run["error"] else "passes" if run["passed"] else "fails", bool(run["passed"]))
        rows.append([str(run["run"]), *given, ending, *(formatted(known[name], units[name]) for name in metrics)])
    page.heading("The runs")
    if len(shown) < len(table):
        page.text(f"These are {len(shown)} of them, those that fail first. table.csv holds all, with every metric.")
    page.table(["Run", *map(title_of, keys), "Verdict", *map(title_of, metrics)], rows)


def _key_cell(value: Any, unit: str) -> str:
    shown, factor = shown_unit(unit)
    return f"{value * factor:.5g} {shown}".strip() if isinstance(value, float) else formatted(value)


def sweep_report(name: str, table: "pandas.DataFrame", fixed: Mapping[str, Any]) -> bytes:
    keys = table.attrs["keys"]
    page = Page(study_title("A sweep of", name, fixed), opening_keys(fixed, keys))
    page.verdict(outcome(table), bool(table["passed"].all()), f"Varied: {listed([words(key) for key in keys])}.")
    if metrics := telling_metrics(table):
        page.chooser("Metric", {metric: title_of(metric) for metric in metrics}, metrics[0])
        for metric in metrics:
            with page.choice(metric):
                page.figures(
                    [metric_plot(table, metric, key) for key in table.attrs["keys"]],
                    columns=min(len(table.attrs["keys"]), 2),
                )
        if len(table) > _MOST_MARKERS:
            page.text(
                f"Each plot marks {_MOST_MARKERS} runs, picked at random. The lines and table.csv hold all of them.",
                note=True,
            )
        page.heading("Metrics")
        page.table(["", "Lowest", "Mean", "Highest"], summary_rows(table))
    _add_runs(page, table)
    if reasons := failures(table):
        page.heading("Runs that failed")
        page.table([], [[f"{count} ×", reason] for reason, count in reasons])
    page.heading("The keys of all runs")
    page.table([], shared_conditions(fixed, table.attrs["keys"]))
    return page.html()
