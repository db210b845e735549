"""Runs that a search asks for round by round, on the sweeps' workers and with their journal.

A search decides only from its seed and the results. To resume, it starts again and finds its runs in the journal.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from sys import intern
from typing import Any

from kamm.errors import InputError
from kamm.manoeuvres.scenario import Scenario
from kamm.master.result import Criterion, Result
from kamm.studies.sweeps.job import Case, Job, Row, digest, metrics_row, storable
from kamm.studies.sweeps.journal import Journal
from kamm.studies.sweeps.plan import MOST_RUNS
from kamm.studies.sweeps.sweep import progress_bar
from kamm.studies.sweeps.workers import Work, worker_count, workers_for


@dataclass(frozen=True)
class Trial:
    """One run. It is `refused` if its keys describe nothing that can be set up, which is no controller's fault."""

    keys: dict[str, Any]
    metrics: dict[str, Any]
    criteria: list[Criterion]
    error: str = ""
    refused: bool = False


def with_margins(criteria: list[Criterion]) -> list[Criterion]:
    """A count that is 0 and must be 0 would hide the margins of all others."""
    return [each for each in criteria if not each.value == each.limit == 0] or criteria


@dataclass
class JudgedJob(Job):
    """Its rows hold the criteria too. `purpose` is whatever else tells this search from another."""

    purpose: Any = None

    def result(self, scenario: Scenario) -> Result:
        return scenario.run()

    def row(self, scenario: Scenario) -> Row:
        try:
            result = self.result(scenario)
        except InputError as error:
            # The master names a component that fails as it starts.
            if str(error).replace(":", " ").partition(" ")[0] in (Path(name).stem for name in scenario.controllers):
                return {"error": str(error)}
            raise
        criteria = [[storable(_plain(part)) for part in vars(criterion).values()] for criterion in result.criteria]
        return metrics_row(result) | {"criteria": criteria}


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else value


@dataclass(frozen=True, slots=True)
class _Outcome:
    """What is kept of a row. All runs share one copy of each name."""

    metrics: dict[str, Any]
    criteria: list[Criterion]
    error: str
    refused: bool

    @classmethod
    def of(cls, row: Row) -> "_Outcome":
        metrics = {intern(name): value for name, value in row.get("metrics", {}).items()}
        criteria = [Criterion(intern(name), *parts) for name, *parts in row.get("criteria", ())]
        return cls(metrics, criteria, row.get("error", ""), row.get("refused", False))

    def trial(self, keys: Mapping[str, Any]) -> Trial:
        return Trial(dict(keys), self.metrics, self.criteria, self.error, self.refused)


@dataclass
class Rounds:
    """The same keys are run only once. `units` holds those of the metrics."""

    _work: Work
    _journal: Journal | None
    _advance: Callable[[int], None]
    _rows: dict[str, _Outcome] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)

    def learn(self, row: Row) -> None:
        self.units |= row.get("units", {})
        self._rows[row.get("case", "")] = _Outcome.of(row)

    def run(self, cases: Sequence[Mapping[str, Any]]) -> list[Trial]:
        names = [digest(keys)[:24] for keys in cases]
        new = {name: dict(keys) for name, keys in zip(names, cases, strict=True) if name not in self._rows}
        order = list(new)

        def keep(rows: list[Row]) -> None:
            for row in rows:
                row["case"] = order[row["run"]]
                self.learn(row)
            if self._journal:
                self._journal.add(rows)
            self._advance(len(rows))

        self._advance(len(cases) - len(new))
        if new:
            self._work([Case(number, keys) for number, keys in enumerate(new.values())], keep)
        return [self._rows[name].trial(keys) for name, keys in zip(names, cases, strict=True)]


@dataclass(frozen=True)
class Means:
    """Where a search runs, and what it shows. With a `folder` it can resume, and with a `label` it shows a bar."""

    workers: int | None
    scheduler: Any
    folder: Path | None
    label: str | None


@contextmanager
def rounds_of(job: JudgedJob, means: Means, total: int) -> Iterator[Rounds]:
    """The journal is named after the search, so that no other one finds it in its way. It goes when the search ends."""
    workers = worker_count(means.workers, means.scheduler)
    job.gather()
    with ExitStack() as stack:
        journal = None
        if means.folder:
            fingerprint = digest([job.fingerprint(), job.purpose])
            name = f"journal-{fingerprint[:8]}.jsonl"
            journal = stack.enter_context(Journal(means.folder, fingerprint, MOST_RUNS, name))
        # A user's file may crash its process, which must not be this one.
        work = stack.enter_context(workers_for(job, workers, means.scheduler, apart=bool(job.files)))
        advance = stack.enter_context(progress_bar(means.label or "", 0, total, means.label is not None))
        rounds = Rounds(work, journal, advance)
        for row in journal.rows() if journal else ():
            rounds.learn(row)
        try:
            yield rounds
        except InputError as error:
            if journal and "resumes" not in str(error):
                journal.discard()
            raise
        if journal:
            journal.discard()
