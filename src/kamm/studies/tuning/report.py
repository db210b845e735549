"""The report of a tuning: before and after, and the trade-off between the aims."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import combinations
from typing import Any

import numpy as np

from kamm.report.display import words
from kamm.report.figures import COLOURS, GREY, figure, line, markers, short
from kamm.report.page import Facts, Figure, Page
from kamm.studies.search.space import Space
from kamm.studies.tuning.outcome import GOAL_HEADER, Tuning, goal_rows, verdict_mark
from kamm.studies.tuning.search import Candidate

_MOST_TRADE_OFFS = 4
PARAMETER_HEADER = ("Parameter", "Before", "After", "Range")


def parameter_rows(tuning: Tuning, space: Space) -> list[list[str]]:
    def shown(values: Mapping[str, Any]) -> list[str]:
        return ["–" if values[axis.key] is None else axis.shown(values[axis.key]) for axis in space.axes]

    columns = zip(space.axes, shown(tuning.start), shown(tuning.parameters), strict=True)
    return [[axis.key, before, after, axis.shown_range()] for axis, before, after in columns]


def changes_plot(tuning: Tuning) -> Figure:
    """A bar for the mean of each aim, and a mark for each unseen condition."""
    table = tuning.table.dropna(subset="ratio")
    names = np.array([escape(f"{test}: {words(aim)}") for test, aim in zip(table["test"], table["aim"], strict=True)])
    gains, order = 100 * (1 - table["ratio"].to_numpy()), list(dict.fromkeys(names.tolist()))
    means = [gains[names == name].mean() for name in order]
    bars = {"type": "bar", "orientation": "h", "x": short(means), "y": order, "name": "mean", "showlegend": True}
    bars |= {"marker": {"color": [COLOURS[0] if mean >= 0 else COLOURS[1] for mean in means], "opacity": 0.6}}
    single = markers(gains, gains, "one unseen condition", COLOURS[-1]) | {"y": names.tolist()}
    axis = {"automargin": True, "type": "category", "autorange": "reversed"}
    return figure([bars, single], "Better than before (%)", "", 150 + 30 * len(order), yaxis=axis)


def _trade_offs(tuning: Tuning, tried: Sequence[Candidate]) -> list[Figure]:
    """For the aims that go against each other most among the better half of the candidates."""
    aims = [aim for aim in tried[0].score.ratios if all(aim in each.score.ratios for each in tried)]
    gains = {aim: 100 * (1 - np.array([each.score.ratios[aim] for each in tried])) for aim in aims}
    passing, costs = np.array([not each.score.failed for each in tried]), [each.score.cost for each in tried]
    better = costs <= np.median(costs)
    varying = [aim for aim in aims if np.ptp(gains[aim][better]) > 1e-6]
    pairs = sorted(combinations(varying, 2), key=lambda pair: np.cov(*(gains[aim][better] for aim in pair))[0, 1])
    chosen = 100 * (1 - tuning.table.groupby(["test", "aim"])["ratio"].mean())
    figures = []
    for pair in pairs[:_MOST_TRADE_OFFS]:
        x, y = (gains[aim] for aim in pair)
        front = [k for k in np.argsort(x) if passing[k] and not (passing & (x > x[k]) & (y > y[k])).any()]
        tuned = [chosen[test, goal.metric] for test, goal in pair]
        across, up = (f"{test}: {words(goal.metric)}, better (%)" for test, goal in pair)
        traces = [
            markers(x[~passing], y[~passing], "fails", GREY, "x"),
            markers(x[passing], y[passing], "passes", COLOURS[5]),
            line(x[front], y[front], "best compromises", COLOURS[0]),
            markers([0], [0], "before", COLOURS[-1], "square"),
            markers(tuned[:1], tuned[1:], "tuned, unseen", COLOURS[1], "diamond"),
        ]
        figures.append(figure(traces, across, up, 380))
    return figures


def tuning_report(title: str, tuning: Tuning, space: Space, tried: Sequence[Candidate], facts: Facts) -> bytes:
    page = Page(title, facts)
    page.verdict(tuning.verdict, verdict_mark(tuning), " ".join(tuning.summary))
    for note in tuning.notes:
        page.text(note, note=True)
    page.figures([changes_plot(tuning)], columns=1)
    page.heading("Before and after, in unseen conditions")
    page.table(GOAL_HEADER, goal_rows(tuning.table))
    page.heading("Parameters")
    page.table(PARAMETER_HEADER, parameter_rows(tuning, space))
    page.heading("Trade-off between the aims")
    if tried and (figures := _trade_offs(tuning, tried)):
        page.text("Each mark is a candidate of the search, against the starting values in the same conditions.")
        page.figures(figures)
    else:
        page.text("The parameters moved at most one aim, so there is no trade-off to show.")
    if tried:
        page.heading("The search")
        scores = markers(np.arange(len(tried)) + 1, [each.score.value for each in tried])
        page.figures([figure([scores], "Candidate", "Score; lower is better")], columns=1)
    return page.html()
