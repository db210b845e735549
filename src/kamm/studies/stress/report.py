"""The files of a stress search: its report, its table, and the scenario files that repeat what it found."""

import math
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from kamm.files.markup import csv_frame
from kamm.files.results import json_bytes
from kamm.files.writing import write_files
from kamm.manoeuvres.loading import FORMAT
from kamm.report.display import axis_title, shown_unit, title_of
from kamm.report.figures import COLOURS, GREY, Trace, figure, markers, short
from kamm.report.page import Figure, Page
from kamm.studies.search.key_files import keys_for_file
from kamm.studies.search.space import Axis
from kamm.studies.stress.exploration import Exploration, Visit
from kamm.studies.stress.findings import Findings
from kamm.studies.sweeps.report import opening_keys, shared_conditions, study_title

_MOST_MARKERS = 1200
_PASS, _FAIL = COLOURS[:2]
_SHADES = [[0, "#f7fbff"], [1, "#6b8fb5"]]


def _places(search: Exploration, axis: Axis, visits: Sequence[Visit]) -> list[float]:
    """Along the axis of a plot. A choice stands at its number."""
    place, choices = list(search.space.axes).index(axis), len(axis.draw.choices)
    shares = [search.space.filled(visit.point)[place] for visit in visits]
    if choices:
        return [min(int(share * choices), choices - 1) for share in shares]
    return [share if math.isnan(share) else axis.at(share) * axis.shown_unit[1] for share in shares]


def _title(axis: Axis) -> str:
    name, at, time = axis.key.partition("@")
    unit = f" ({axis.shown_unit[0]})" * bool(axis.shown_unit[0] and not axis.draw.choices)
    return title_of(name.removeprefix("inputs.")) + f" at {time} s" * bool(at) + unit


def _ticks(axis: Axis) -> dict[str, Any]:
    names = [escape(axis.shown(choice)) for choice in axis.draw.choices]
    return {"tickvals": list(range(len(names))), "ticktext": names} if names else {}


def _outcomes(search: Exploration, visits: Sequence[Visit]) -> tuple[list[float], str]:
    """The metric or the margin as it is shown, and its title. A margin is cut off at -100 %."""
    aim = search.aim
    values = np.array([aim.value(visit.trial) for visit in visits], float)
    if aim.metric:
        return list(values * shown_unit(aim.unit, aim.metric)[1]), axis_title(aim.metric, aim.unit)
    return list(100 * np.maximum(values, -1)), "Smallest margin (%)"


def _marked(search: Exploration, visits: Sequence[Visit], x: Sequence[float], y: Sequence[float]) -> list[Trace]:
    fails = np.array([bool(search.aim.faults(visit.trial)) for visit in visits])
    refused = np.array([visit.trial.refused for visit in visits])
    groups = (("passes", ~fails & ~refused, _PASS, "circle"), ("fails", fails, _FAIL, "x"))
    traces = []
    for name, rows, colour, symbol in (*groups, ("not set up", refused, GREY, "circle-open")):
        if rows.any():
            trace = markers(np.array(x)[rows], np.array(y)[rows], name, colour, symbol)
            traces.append(trace | {"marker": trace["marker"] | {"size": 5}})
    return traces


def _over_key(search: Exploration, axis: Axis, visits: Sequence[Visit]) -> Figure:
    outcomes, title = _outcomes(search, visits)
    traces = _marked(search, visits, _places(search, axis, visits), outcomes)
    return figure(traces, _title(axis), title, xaxis=_ticks(axis))


def _map(search: Exploration, axes: Sequence[Axis]) -> Figure:
    visits = search.of("map")
    if len(axes) == 1:
        return _over_key(search, axes[0], visits)
    x, y = (short(_places(search, axis, visits)) for axis in axes)
    outcomes, title = _outcomes(search, visits)
    grid = {"type": "contour", "x": x, "y": y, "showlegend": False}
    bar = {"title": {"text": escape(title), "side": "right"}, "thickness": 12}
    darker_is_worse = {"colorscale": _SHADES, "reversescale": not search.aim.metric or search.aim.sign < 0}
    traces = [grid | darker_is_worse | {"z": short(outcomes), "colorbar": bar, "line": {"width": 0}}]
    fails = [float(bool(search.aim.faults(visit.trial))) for visit in visits]
    if len(set(fails)) > 1:
        border = {"contours": {"coloring": "none", "start": 0.5, "end": 0.5}, "line": {"color": _FAIL, "width": 2}}
        traces.append(grid | border | {"z": fails, "autocontour": False, "showscale": False, "hoverinfo": "skip"})
    traces += _marked(search, visits, list(x), list(y))
    return figure(traces, _title(axes[0]), _title(axes[1]), 460, xaxis=_ticks(axes[0]), yaxis=_ticks(axes[1]))


def _importance(findings: Findings) -> Figure:
    keys = list(reversed(findings.importance))
    bars = {"type": "bar", "orientation": "h", "marker": {"color": _PASS}, "showlegend": False}
    bars |= {
        "x": short([findings.importance[key] for key in keys]),
        "y": [escape(title_of(key) if "@" not in key else key) for key in keys],
    }
    return figure(
        [bars],
        "Influence on the outcome, from 0 to 1 (PAWN index)",
        "",
        110 + 26 * len(keys),
        yaxis={"automargin": True, "type": "category"},
    )


def main_figures(findings: Findings, search: Exploration, mapped: Sequence[str]) -> list[Figure]:
    """The outcome over each of the keys that matter most, after their map if there is one."""
    axes = {axis.key: axis for axis in search.space.axes}
    visits = [*search.visits[:: math.ceil(len(search.visits) / _MOST_MARKERS)], search.worst()]
    over_keys = [_over_key(search, axes[key], visits) for key in list(findings.importance or axes)[:8]]
    return [_map(search, [axes[key] for key in mapped]), *over_keys] if mapped else over_keys


def _page(name: str, findings: Findings, search: Exploration, mapped: Sequence[str], fixed: Mapping[str, Any]) -> bytes:
    axes = {axis.key: axis for axis in search.space.axes}
    page = Page(study_title("A search for failures in", name, fixed), opening_keys(fixed, list(axes)))
    page.verdict(findings.verdict, False if findings.failures else None, " ".join(findings.summary))
    for note in findings.notes:
        page.text(note, note=True)
    if mapped:
        page.figures(findings.figures[:1], columns=1)
        held = "the worst failure" if findings.failures else "the worst run"
        page.text(f"Each mark is a run. The other keys are held at their values in {held}.")
    if findings.failures:
        page.heading("Failures")
        page.text("Give a file to kamm run to repeat its failure. Keys that are not named have their usual values.")
        page.table(
            [],
            [
                [each.file.name if each.file else "", f"{each.kind}: {each.detail}", each.conditions]
                for each in findings.failures
            ],
        )
    page.heading("Which keys matter")
    if len(findings.importance) > 1:
        page.figures([_importance(findings)], columns=1)
        chance = 1.5 / math.sqrt(len(search.of("survey")))  # Kolmogorov's mean for a quarter of the runs against all
        page.text(f"A key without effect gets up to about {chance:.2f} by chance.")
    page.figures(findings.figures[bool(mapped) :])
    page.heading("Envelope")
    page.table([], [[key, axis.shown_range()] for key, axis in axes.items()])
    page.heading("The keys of all runs")
    page.table([], [*shared_conditions(fixed, list(axes)), ["seed of the search", str(search.seed)]])
    return page.html()


def write_findings(
    folder: Path, name: str, findings: Findings, search: Exploration, mapped: Sequence[str], fixed: Mapping[str, Any]
) -> None:
    """`fixed` holds the keys of all runs, those of a scenario file among them."""
    files: dict[Path, bytes] = {}

    def add_scenario(path: Path, keys: Mapping[str, Any], description: str) -> Path:
        content = {"format": FORMAT, "description": description, **keys_for_file({**fixed, **keys}, folder, files)}
        files[path] = tomli_w.dumps(content).encode(errors="replace")
        return path

    add_scenario(folder / "worst.toml", findings.worst, f"The run with {search.aim.described()}")
    failures = []
    for number, each in enumerate(findings.failures, 1):
        description = f"{each.kind}: {each.detail}. At {each.conditions}."
        each.file = add_scenario(folder / f"failure-{number}.toml", each.keys, description)
        matter = keys_for_file(each.matter, Path(), {})
        failures.append({"kind": each.kind, "detail": each.detail, "matter": matter, "file": each.file.name})
    content = {
        "verdict": findings.verdict,
        "runs": findings.runs,
        "value": findings.value,
        "worst": keys_for_file(findings.worst, Path(), {}),
        "failing_share": findings.failing_share,
        "interval": findings.interval,
        "importance": findings.importance,
        "envelope": {axis.key: axis.shown_range() for axis in search.space.axes},
        "failures": failures,
        "notes": findings.notes,
    }
    files[folder / "findings.json"] = json_bytes(content)
    files[folder / "table.csv"] = csv_frame(findings.table)
    files[folder / "report.html"] = _page(name, findings, search, mapped, fixed)
    earlier = [path for path in folder.glob("failure-*.toml") if path.stem.removeprefix("failure-").isdigit()]
    write_files(files, earlier)
