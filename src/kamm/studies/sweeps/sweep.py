"""`kamm.sweep`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import TYPE_CHECKING, Any

import numpy as np

from kamm.errors import InputError
from kamm.files.markup import csv_frame
from kamm.files.writing import check_folder, write_files
from kamm.manoeuvres.catalogue import manoeuvre_class
from kamm.manoeuvres.loading import read_keys
from kamm.studies.sweeps.job import Job, Row
from kamm.studies.sweeps.journal import Journal
from kamm.studies.sweeps.plan import make_plan, unit_of_key
from kamm.studies.sweeps.table import make_table
from kamm.studies.sweeps.workers import worker_count, workers_for

if TYPE_CHECKING:
    import pandas

_REFRESH = 0.2  # s


@contextmanager
def progress_bar(label: str, done: int, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """It is drawn from this thread, since workers are forked meanwhile."""
    if not shown:
        yield lambda count: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(
        *columns, console=Console(stderr=True), auto_refresh=False, redirect_stdout=False, redirect_stderr=False
    ) as bar:
        task, drawn = (
            bar.add_task(f"{label} (resumed after {done} runs)" if done else label, total=total, completed=done),
            0.0,
        )

        def advance(count: int) -> None:
            nonlocal drawn
            bar.advance(task, count)
            if monotonic() - drawn > _REFRESH:
                drawn = monotonic()
                bar.refresh()

        yield advance
        bar.update(task, total=bar.tasks[0].completed)  # a search knows its total only roughly


def complete(
    job: Job, folder: Path | None, workers: int | None, scheduler: Any, label: str | None
) -> "pandas.DataFrame":
    """Do the runs that the journal in `folder` lacks. A `label` turns the progress bar on."""
    cores = worker_count(workers, scheduler)
    job.gather()
    job.check()
    with ExitStack() as stack:
        folder = folder or Path(stack.enter_context(TemporaryDirectory(prefix="kamm-")))
        journal = stack.enter_context(Journal(folder, job.fingerprint(), len(job.plan)))
        missing = np.ones(len(job.plan), bool)
        for row in journal.rows():
            missing[row["run"]] = False
        runs: Any = np.flatnonzero(missing)
        refused = 0
        with progress_bar(label or "", len(job.plan) - len(runs), len(job.plan), label is not None) as advance:

            def keep(rows: list[Row]) -> None:
                nonlocal refused
                refused += sum(row.pop("refused", False) for row in rows)
                journal.add(rows)
                advance(len(rows))

            if len(runs):
                with workers_for(job, min(cores, len(runs)), scheduler, apart=cores > 1) as work:
                    work(runs, keep)
        # A fault that shows only as a run starts; the corrected command must find the folder free.
        if refused == len(job.plan):
            reason = min(journal.rows(), key=lambda row: row["run"])["error"]
            journal.discard()
            raise InputError(reason)
        manoeuvre = manoeuvre_class(job.fixed["manoeuvre"])
        return make_table(job.plan, {key: unit_of_key(manoeuvre, key) for key in job.plan.keys}, journal.rows())


def sweep(
    scenario: str | PathLike[str],
    /,
    grid: Mapping[str, Any] | None = None,
    *,
    sample: Mapping[str, Any] | None = None,
    samples: int | None = None,
    seed: int = 0,
    cases: Sequence[Mapping[str, Any]] | None = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
    **keys: Any,
) -> "pandas.DataFrame":
    """Run `scenario` many times, and return one row a run.

    A row holds the varied keys and the metrics in SI, and `error`, which is empty unless the run failed. `grid` gives a
    list of values for each key: `{"speed": ["60 km/h", "120 km/h"], "road.mu": [0.4, 1]}`. `sample` gives keys to draw
    `samples` times from `seed`, each as `(low, high)` or `{"choices": [...]}`. `cases` is a list of tables of keys that
    go together. Every case is run at every point of the grid with every sample. `keys` hold for all runs, as in `run`.

    The folder `out` gets table.csv, report.html and a journal, from which the same call resumes. `workers` is the
    number of processes, by default one for each core; 1 runs in this process. `scheduler` is the address of a Dask
    scheduler, or a Dask client. `progress` shows a bar.
    """
    given = read_keys(scenario, keys)
    with given.blame("manoeuvre"):
        manoeuvre = manoeuvre_class(str(given.values["manoeuvre"]))
    job = Job(given.values, make_plan(manoeuvre, grid, sample, cases, samples, seed))
    folder = None if out is None else check_folder(out)
    table = complete(job, folder, workers, scheduler, Path(scenario).stem if progress else None)
    if folder:
        from kamm.studies.sweeps.report import sweep_report

        write_files(
            {
                folder / "table.csv": csv_frame(table),
                folder / "report.html": sweep_report(Path(scenario).stem, table, job.fixed),
            }
        )
    return table
