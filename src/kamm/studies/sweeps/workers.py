"""Where the runs are done: in this process, in processes of this machine, or on a Dask cluster."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from multiprocessing.util import _run_finalizers  # type: ignore[attr-defined]
from typing import Any

from kamm import __version__
from kamm.errors import InputError
from kamm.studies.sweeps.job import Job, Row, Run, run_batch, run_one
from kamm.studies.sweeps.plan import whole_number
from kamm.studies.sweeps.processes import worker_context

Keep = Callable[[list[Row]], None]
Work = Callable[[Sequence[Run], Keep], None]

CRASHED = "the worker process died during this run"
MOST_WORKERS = 60  # or twice the cores
_LARGEST_BATCH = 8
_QUEUED = 3  # batches for each worker
_CONNECT_TIME = 10  # s

_job: Job  # of a local worker process


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _batches(runs: Sequence[Run], workers: int) -> Iterator[list[Run]]:
    """Smaller towards the end, so that all workers finish together."""
    start = 0
    while start < len(runs):
        size = min(max((len(runs) - start) // (4 * _QUEUED * workers), 1), _LARGEST_BATCH)
        yield list(runs[start : start + size])
        start += size


def _end_with_parent() -> None:
    parent: Any = multiprocessing.parent_process()
    parent.join()
    _run_finalizers()
    os._exit(1)


def _start_worker(job: Job) -> None:
    global _job
    _job = job
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _local_batch(runs: list[Run]) -> list[Row]:
    return run_batch(_job, runs)


class _Pool:
    """Processes that start at the first work, and stay for more."""

    def __init__(self, job: Job, workers: int, queued: int) -> None:
        self._job, self._workers, self._queued = job, workers, queued
        self._executor: ProcessPoolExecutor | None = None

    def work(self, batches: Iterator[list[Run]], keep: Keep) -> list[Run]:
        """Until the batches are used up or a worker dies. Returns the runs that were lost with it."""
        pool = self._executor or ProcessPoolExecutor(self._workers, worker_context(), _start_worker, (self._job,))
        self._executor = pool
        pending: dict[Future[list[Row]], list[Run]] = {}
        lost: list[Run] = []
        try:
            while True:
                while not lost and len(pending) < self._queued and (batch := next(batches, None)):
                    try:
                        pending[pool.submit(_local_batch, batch)] = batch
                    except BrokenProcessPool:
                        lost += batch
                if not pending:
                    break
                for future in wait(pending, return_when=FIRST_COMPLETED).done:
                    batch = pending.pop(future)
                    if isinstance(future.exception(), BrokenProcessPool):
                        lost += batch
                    else:
                        keep(future.result())
        except BaseException:
            for process in list(pool._processes.values()):  # a run may take long, or hang
                process.kill()
            raise
        if lost:
            self.close()
        return lost

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(cancel_futures=True)
        self._executor = None


@contextmanager
def _in_processes(job: Job, workers: int) -> Iterator[Work]:
    """Runs that were lost with a worker are repeated one at a time, which finds the one that kills it."""
    with closing(_Pool(job, workers, _QUEUED * workers)) as pool:

        def work(runs: Sequence[Run], keep: Keep) -> None:
            batches = _batches(runs, workers)
            while lost := pool.work(batches, keep):
                singly = iter([[run] for run in sorted(lost, key=int)])
                with closing(_Pool(job, 1, 1)) as single:
                    while suspects := single.work(singly, keep):
                        if single.work(iter([suspects]), keep):
                            keep([{"run": int(suspects[0]), "error": CRASHED}])

        yield work


def _in_this_process(job: Job, runs: Sequence[Run], keep: Keep) -> None:
    for run in runs:
        keep([run_one(job, run)])


def _received(version: str, content: bytes) -> Job:
    if version != __version__:
        raise InputError(f"a worker of the cluster has Kamm {__version__}, and this is Kamm {version}")
    job: Job = pickle.loads(content)
    return job


def _on_client(client: Any, sent: Any, runs: Sequence[Run], keep: Keep) -> None:
    """Dask's `wait` would need a default client, which is the user's to choose."""
    from distributed import KilledWorker, as_completed

    batches = _batches(runs, max(sum(client.nthreads().values()), 1))
    again: deque[list[Run]] = deque()
    pending: dict[Any, list[Run]] = {}
    finished = as_completed(loop=client.loop)
    try:
        while True:
            room = _QUEUED * max(sum(client.nthreads().values()), 1)
            while len(pending) < room and (batch := again.popleft() if again else next(batches, None)):
                pending[future := client.submit(run_batch, sent, batch, pure=False)] = batch
                finished.add(future)
            if not pending:
                return
            for future in finished.next_batch():
                batch = pending.pop(future)
                try:
                    keep(future.result())
                except KilledWorker:
                    if len(batch) == 1:
                        keep([{"run": int(batch[0]), "error": CRASHED}])
                    else:
                        again.extend([run] for run in batch)
    finally:
        if pending and client.status == "running":
            client.cancel(list(pending))


@contextmanager
def _on_cluster(job: Job, scheduler: Any) -> Iterator[Work]:
    """`scheduler` is an address or a Dask client.

    The job is a task, not scattered data, so that it outlives any worker.
    """
    try:
        import distributed
    except ImportError:
        raise InputError("a sweep on a cluster needs Dask: install Kamm with its extra, kamm[cluster]") from None

    with ExitStack() as stack:
        try:
            own = not isinstance(scheduler, distributed.Client)
            client = (
                stack.enter_context(distributed.Client(scheduler, timeout=_CONNECT_TIME, set_as_default=False))
                if own
                else scheduler
            )
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach the Dask scheduler {scheduler}: {error}") from None
        try:
            sent = client.submit(_received, __version__, pickle.dumps(replace(job, remote=True)), pure=False)
            yield partial(_on_client, client, sent)
        except Exception as error:
            if isinstance(error, CancelledError | OSError) or client.status != "running":
                raise InputError(f"the Dask scheduler was lost ({error}); the same command resumes the sweep") from None
            raise


def worker_count(workers: int | None, scheduler: Any) -> int:
    cores = available_cores() if workers is None else whole_number("workers", workers, 1)
    if cores > (most := max(MOST_WORKERS, 2 * available_cores())):
        raise InputError(f"{cores:,} workers are more than this machine can use; the limit is {most}")
    if workers is not None and scheduler is not None:
        raise InputError("give either workers or a scheduler: a cluster has its own workers")
    return cores


def workers_for(job: Job, workers: int, scheduler: Any, apart: bool = False) -> AbstractContextManager[Work]:
    """A function that does runs, for as many rounds as the block lasts. One worker is this process, unless `apart`."""
    if scheduler is not None:
        return _on_cluster(job, scheduler)
    return _in_processes(job, workers) if workers > 1 or apart else nullcontext(partial(_in_this_process, job))
