"""What a stress search has found."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kamm.showing import Shown

if TYPE_CHECKING:
    import pandas


@dataclass
class Failure:
    """One way to fail. `kamm.run(scenario, **keys)` repeats it, and so does its `file` once that is written.

    `matter` holds the varied keys that it needs, and `conditions` says them in words. If it is not `reduced`, the
    search had no runs left to find out which these are.
    """

    kind: str
    detail: str
    matter: dict[str, Any]
    conditions: str
    keys: dict[str, Any]
    metrics: dict[str, Any]
    error: str
    reduced: bool
    file: Path | None = None


@dataclass(repr=False)
class Findings(Shown):
    """The outcome of `kamm.stress`. `kamm.run(scenario, **worst)` repeats the worst run.

    `value` is that run's metric, or its margin as a part of the limit.
    `failures` are the distinct ones. `failing_share` is the part of the envelope that fails, with its 95 % `interval`.
    `importance` ranks the keys, from 0 to 1. `table` has a row for each run, and `envelope` the ranges, both in SI.
    """

    worst: dict[str, Any]
    value: float | None
    failures: list[Failure]
    failing_share: float
    interval: tuple[float, float]
    importance: dict[str, float]
    envelope: dict[str, Any]
    runs: int
    table: "pandas.DataFrame"
    verdict: str
    summary: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    figures: list[dict[str, Any]] = field(default_factory=list)  # what `plot` draws

    def __repr__(self) -> str:
        return f"<Findings: {self.verdict}>"
