"""The scorecard of a comparison, for the terminal and the report alike."""

import math
from html import escape
from typing import TYPE_CHECKING, Any, NamedTuple

from kamm.files.units import DEGREE
from kamm.report.display import formatted, listed, shown_unit, title_of
from kamm.report.figures import COLOURS, figure
from kamm.report.page import Figure, Judged, Page
from kamm.report.sheet import Sheet
from kamm.report.wording import TIE

if TYPE_CHECKING:
    import pandas

BEST = "★"
_SPUN = 45 * DEGREE  # a stop that ends further off its heading cannot be the best


class Line(NamedTuple):
    """One metric of a test. `better` is -1 if less is better, 1 if more is, and 0 if it does not rank."""

    metric: str
    title: str
    better: int = 0


_STOP = (Line("stopping_distance", "stopping distance", -1), Line("locked_time", "time with a wheel locked"))
_LINES = {
    "split": (*_STOP, Line("heading_change", "heading change")),
    "split-driver": (
        *_STOP,
        Line("max_steering_wheel_angle", "largest hand-wheel angle"),
        Line("max_path_error", "largest distance from the line"),
    ),
    "fmvss-126": (
        Line("passed", "verdict"),
        Line("yaw_rate_ratio_1000ms", "yaw rate after 1.00 s (at most 35 %)"),
        Line("yaw_rate_ratio_1750ms", "yaw rate after 1.75 s (at most 20 %)"),
        Line("lateral_displacement", "lateral displacement"),
        Line("max_sideslip", "largest sideslip", -1),
    ),
    "lane-change": (
        Line("highest_clean_speed", "highest clean speed", 1),
        Line("max_sideslip", "largest sideslip there"),
    ),
}


def _runs(table: "pandas.DataFrame", test: str) -> list[dict[str, Any]]:
    return list(table[table["test"] == test].to_dict("records"))


def _value(run: dict[str, Any], metric: str) -> float | None:
    value = run.get(metric)
    return float(value) if isinstance(value, int | float) and not math.isnan(value) else None


def _spun(run: dict[str, Any]) -> bool:
    return abs(_value(run, "heading_change") or 0.0) > _SPUN


def _leaders(runs: list[dict[str, Any]], line: Line) -> list[str]:
    """The best of those that pass, with all that tie with it."""
    values = {
        run["controllers"]: line.better * value
        for run in runs
        if (value := _value(run, line.metric)) is not None and run["passed"] and not _spun(run)
    }
    top = max(values.values(), default=0.0)
    return [label for label, value in values.items() if line.better and top - value <= TIE * abs(top)]


def _best(runs: list[dict[str, Any]], line: Line) -> list[str]:
    """One entrant alone wins nothing, and neither does a tie of all."""
    return leaders if len(leaders := _leaders(runs, line)) < len(runs) else []


def _cell(run: dict[str, Any], line: Line, unit: str, best: list[str]) -> str | Judged:
    if run["error"]:
        return Judged("not run", False)
    if line.metric == "passed":
        return Judged(
            "passes" if run["passed"] else f"fails {run['failed_runs']:g} of {run['runs']:g} runs", bool(run["passed"])
        )
    text = formatted(_value(run, line.metric), unit)
    if line.better and (_spun(run) or not run["passed"]):
        return Judged(f"{text}, spins" if _spun(run) else text, False)
    return f"{BEST} {text}" if run["controllers"] in best else text


def scorecard(table: "pandas.DataFrame") -> list[list[str | Judged]]:
    """A row for each line of each test: the test, the metric, and a cell for each entrant."""
    rows: list[list[str | Judged]] = []
    for test, title in table.attrs["tests"].items():
        runs = _runs(table, test)
        for place, line in enumerate(_LINES.get(test, _STOP)):
            cells = [_cell(run, line, table.attrs["units"].get(line.metric, "1"), _best(runs, line)) for run in runs]
            if place == 0 or any(cell != "–" for cell in cells):
                rows.append([title * (place == 0), line.title, *cells])
    return rows


def _no_shorter(table: "pandas.DataFrame", run: dict[str, Any]) -> bool:
    """A stop that is longer than that of the entrant without controllers, or the same.

    One that spins is no yardstick.
    """
    entrants, own = table.attrs["entrants"], _value(run, "stopping_distance")
    bare = [
        _value(other, "stopping_distance")
        for other in _runs(table, run["test"])
        if not entrants[other["controllers"]] and not _spun(other)
    ]
    return bool(entrants[run["controllers"]] and own and any(distance and own >= distance for distance in bare))


def standing(table: "pandas.DataFrame") -> list[str]:
    """A sentence for each entrant, the one that is best most often first."""
    tests = table.attrs["tests"]
    leaders = [_leaders(_runs(table, test), line) for test in tests for line in _LINES.get(test, _STOP)]
    wins = [labels[0] for labels in leaders if len(labels) == 1]
    ties = [label for labels in leaders if len(labels) > 1 for label in labels]
    sentences = []
    for label in sorted(table.attrs["entrants"], key=lambda label: (-wins.count(label), -ties.count(label))):
        runs = table[table["controllers"] == label].to_dict("records")
        troubles = {
            "fails": [tests[run["test"]] for run in runs if not run["passed"] and not run["error"]],
            "stops no shorter than without control in": [tests[run["test"]] for run in runs if _no_shorter(table, run)],
            "spins in": [tests[run["test"]] for run in runs if _spun(run)],
            "could not run": [tests[run["test"]] for run in runs if run["error"]],
        }
        places = [f"best in {wins.count(label)}"] if label in wins or label not in ties else []
        places += [f"tied in {ties.count(label)}"] if label in ties else []
        parts = [f"{' and '.join(places)} of {len(tests)} tests"] if len(table.attrs["entrants"]) > 1 else []
        parts += [f"{verb} {listed(names)}" for verb, names in troubles.items() if names] or ["fails no test"]
        sentences.append(f"{label}: {'; '.join(parts)}")
    return sentences


def reasons(table: "pandas.DataFrame") -> list[tuple[str, str]]:
    """Why runs failed: one reason for each entrant and cause. A traceback's last line is its cause."""
    failed = table[table["error"] != ""].to_dict("records")[::-1]
    found = {
        (run["controllers"], run["error"].splitlines()[-1]): (f"{run['controllers']}, {run['test']}", run["error"])
        for run in failed
    }
    return list(found.values())[::-1]


def _bars(
    table: "pandas.DataFrame", tests: list[str], metric: str, title: str, relative: bool = False
) -> Figure | None:
    """A `relative` height is in per cent of the least value of its test."""
    if not (tests := [test for test in tests if test in table.attrs["tests"]]):
        return None
    unit, traces = table.attrs["units"].get(metric, "1"), []
    for place, label in enumerate(table.attrs["entrants"]):
        heights, texts = [], []
        for runs in (_runs(table, test) for test in tests):
            value, spun = _value(runs[place], metric), _spun(runs[place])
            straight = [run for run in runs if _value(run, metric) and not _spun(run)]
            least = min((each for run in straight or runs if (each := _value(run, metric))), default=value)
            heights.append(
                None if value is None else 100 * value / least if relative and least else value * shown_unit(unit)[1]
            )
            texts.append(formatted(value, unit) + ", spins" * spun)
        names = [table.attrs["tests"][test] for test in tests]
        traces.append(
            {
                "type": "bar",
                "name": escape(label),
                "showlegend": True,
                "x": names,
                "y": heights,
                "text": texts,
                "marker": {"color": COLOURS[place % len(COLOURS)]},
            }
        )
    return figure(traces, "", title, 360 if relative else 300, barmode="group")


def bar_plots(table: "pandas.DataFrame") -> list[Figure | None]:
    stops = [test for test in table.attrs["tests"] if test not in ("fmvss-126", "lane-change")]
    return [
        _bars(table, stops, "stopping_distance", "Stopping distance (% of the shortest)", relative=True),
        _bars(table, ["fmvss-126"], "max_sideslip", "Largest sideslip (deg)"),
        _bars(table, ["lane-change"], "highest_clean_speed", "Highest clean speed (km/h)"),
    ]


def scorecard_table(table: "pandas.DataFrame") -> tuple[list[str], list[list[str | Judged]]]:
    rows = [[f"{test}: {title}" if test else f"\u2003{title}", *cells] for test, title, *cells in scorecard(table)]
    return ["", *table.attrs["entrants"]], rows


def is_whole(table: "pandas.DataFrame") -> bool:
    """Whether it is a comparison that still has its rows and columns as they were made."""
    if "entrants" not in table.attrs or not {"controllers", "test", "passed", "error"} <= set(table):
        return False
    pairs = [(label, test) for test in table.attrs["tests"] for label in table.attrs["entrants"]]
    return list(zip(table["controllers"], table["test"], strict=True)) == pairs


def add_standing(page: Page | Sheet, table: "pandas.DataFrame") -> None:
    sentences = standing(table)
    # A sentence ends in what its entrant has won and failed.
    level = [
        each.partition(": ")[0] for each in sentences if each.partition(": ")[2] == sentences[0].partition(": ")[2]
    ]
    if len(level) > 1 and "best in 0" not in sentences[0]:
        page.verdict(f"It is a tie between {listed(level)}", None, ". ".join(sentences))
    else:
        page.verdict(sentences[0], None, ". ".join(sentences[1:]))
    for note in table.attrs["notes"]:
        page.text(note, note=True)


def scorecard_report(table: "pandas.DataFrame") -> bytes:
    facts = {"Hardware": "ideal"} | {title_of(key): text for key, text in table.attrs["conditions"].items()}
    facts |= {"Vehicle": facts["Vehicle"].partition(". ")[0], "Tyre": facts["Tyre"].partition(". ")[0]}
    opening = [(key, facts[key]) for key in ("Vehicle", "Tyre", "Stops from", "Hardware") if key in facts]
    page = Page("A comparison of controllers", opening)
    add_standing(page, table)
    stops, *turns = bar_plots(table)
    page.figures([stops], columns=1)
    page.heading("Scorecard")
    page.table(*scorecard_table(table))
    page.text(
        f"{BEST} marks the best of those that pass, and any within {TIE:.1%} of it, unless all tie. "
        f"A stop that ends over {_SPUN / DEGREE:g} deg off its heading has spun."
    )
    page.figures(turns)
    if failed := reasons(table):
        page.heading("Runs that failed")
        for title, reason in failed:
            page.heading(title, 3)
            page.listing(reason)
    page.heading("All conditions")
    page.table(
        [],
        [
            *([label, ", ".join(names) or "no controller"] for label, names in table.attrs["entrants"].items()),
            *table.attrs["conditions"].items(),
        ],
    )
    return page.html()
