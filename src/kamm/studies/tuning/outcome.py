"""What a tuning has found, and how it does in conditions that the search never saw."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from kamm.files.vehicles import Vehicle
from kamm.report.display import formatted, title_of
from kamm.report.wording import TIE
from kamm.showing import Shown
from kamm.studies.stress.aims import error_kind
from kamm.studies.tuning.scores import Pair, Score, fails, value_of

if TYPE_CHECKING:
    import pandas

_CONFIDENCE = 0.95
GOAL_HEADER = ("Test", "Aim", "Before", "After", "Change", "Passed before", "Passed after")


@dataclass(repr=False)
class Tuning(Shown):
    """The outcome of `kamm.tune`: the `parameters` by their keys, their `start` values, and the tuned `vehicle`.

    All else is measured in unseen conditions. `score` is the weighted mean of the aims over their values before, so
    below 1 is better, and `interval` is its 95 % range. It has `improved` if fewer runs fail, or if as many do and the
    whole interval lies below 1. It has `passed` if no run fails. `table` has a row for each run and aim, in SI.
    """

    parameters: dict[str, Any]
    start: dict[str, Any]
    vehicle: Vehicle
    score: float
    interval: tuple[float, float]
    improved: bool
    passed: bool
    table: "pandas.DataFrame"
    verdict: str
    summary: list[str]
    notes: list[str]
    units: dict[str, str] = field(default_factory=dict)  # of the parameters

    def __repr__(self) -> str:
        return f"<Tuning: {self.verdict}>"


def verdict_mark(tuning: Tuning) -> bool | None:
    """False if a run fails, True for a gain that is more than a tie, and else None."""
    mended = not tuning.table["passed_before"].all()
    return tuning.passed and ((tuning.improved and (mended or tuning.score < 1 - TIE)) or None)


def change(ratio: float) -> str:
    percent = round(100 * (ratio - 1), 1)
    return f"{abs(percent):.1f} % {'worse' if percent > 0 else 'better'}" if percent else "no change"


def _table(pairs: Sequence[Pair], units: Mapping[str, str]) -> "pandas.DataFrame":
    import pandas

    rows = [
        {
            "test": pair.test.name,
            **{key: pair.before.keys.get(key) for key in ("speed", "road.mu", "payload_mass", "hardware_seed")},
            "aim": goal.metric,
            "unit": units.get(goal.metric, "%"),
            "before": value_of(pair.before, goal),
            "after": value_of(pair.after, goal),
            "ratio": pair.ratio(goal),
            "passed_before": not fails(pair.before),
            "passed_after": not fails(pair.after),
            "error": pair.after.error,
        }
        for pair in pairs
        for goal in pair.test.goals
    ]
    return pandas.DataFrame(rows).astype(dict.fromkeys(("before", "after", "ratio"), float))


def goal_rows(table: "pandas.DataFrame") -> list[list[str]]:
    """The means, under `GOAL_HEADER`."""
    rows = []
    for (test, aim, unit), runs in table.groupby(["test", "aim", "unit"], sort=False):
        before, after, ratio = (
            None if math.isnan(mean) else float(mean) for mean in runs[["before", "after", "ratio"]].mean()
        )
        passed = (f"{runs[column].sum()} of {len(runs)}" for column in ("passed_before", "passed_after"))
        changed = "–" if ratio is None else change(ratio)
        rows.append([test, title_of(aim), formatted(before, unit), formatted(after, unit), changed, *passed])
    return rows


def _notes(pairs: Sequence[Pair]) -> list[str]:
    faults = Counter(
        (pair.test.name, reason)
        for pair in pairs
        for reason in ([error_kind(pair.after.error)] if pair.after.error else [])
        + list(dict.fromkeys(each.name for each in pair.after.criteria if not each.passed))
    )
    guards = Counter(
        (pair.test.name, guard.name)
        for pair in pairs
        for guard in pair.guards()
        if not (guard.passed or pair.after.error)
    )
    return [
        f"After tuning, {test} fails in {count} of the unseen conditions: {why}."
        for (test, why), count in faults.items()
    ] + [
        f"In {count} of the unseen conditions of {test}, this is worse than before: {what}."
        for (test, what), count in guards.items()
    ]


def tuning_of(
    values: Mapping[str, Any],
    start: Mapping[str, Any],
    vehicle: Vehicle,
    turns: Sequence[Score],
    units: Mapping[str, str],
) -> Tuning:
    """`values` is empty if the starting values were the best. The interval is Student's, over the `turns`."""
    from scipy.stats import t

    pairs, scores = [pair for turn in turns for pair in turn.pairs], [turn.value for turn in turns]
    score = float(np.mean(scores))
    half = float(t.ppf((1 + _CONFIDENCE) / 2, len(scores) - 1) * np.std(scores, ddof=1) / math.sqrt(len(scores)))
    before, after = (sum(fails(getattr(pair, side)) for pair in pairs) for side in ("before", "after"))
    improved = after < before or (after == before and score + half < 1)
    if not values:
        verdict = "The search found nothing better than the starting values"
    elif after == before and abs(score - 1) <= TIE:
        verdict = (
            f"It is a tie: the tuned values are {'hardly' if improved else 'no'} better "
            "in conditions that the search never saw"
        )
    else:
        verdict = (
            f"The tuned values are {'better' if improved else 'no better'} in conditions that the search never saw"
        )
    verdict += f", and {after} of {len(pairs)} runs fail" * bool(after)
    summary = [
        f"The score is {score:.3f} against 1 before ({change(score)}), and between {score - half:.3f} and "
        f"{score + half:.3f} with 95 % confidence.",
        f"Of {len(pairs)} unseen runs, {before} failed before and {after} fail after.",
    ]
    interval, table = (score - half, score + half), _table(pairs, units)
    return Tuning(
        {**start, **values},
        dict(start),
        vehicle,
        score,
        interval,
        improved,
        not after,
        table,
        verdict,
        summary,
        _notes(pairs),
    )
