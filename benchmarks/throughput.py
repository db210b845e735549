"""Runs a second on all cores for a sweep and the two searches, the time outside the FMUs, and their memory.

Each is a process of its own. The FMUs' time is the processor time in which the master steps or settles them.
"""

import json
import multiprocessing
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial, wraps
from importlib import import_module
from typing import Any, NamedTuple

import kamm
from benchmarks.timing import Row
from kamm.master.rig import Rig
from kamm.master.simulation import Simulation
from kamm.studies.sweeps import job

_STOPS = {"speed": ("60 km/h", "130 km/h"), "road.mu": (0.3, 1.0)}


class Work(NamedTuple):
    title: str
    call: Callable[..., object]
    size: dict[str, int]
    brief: dict[str, Any]  # keys that shorten its runs, for the memory, which does not depend on their length


_WORK = {
    "sweep": Work(
        "A sweep of 10,000 stops",
        partial(kamm.sweep, "braking", sample=_STOPS),
        {"samples": 10_000},
        {"duration": 0.02},
    ),
    "stress": Work(
        "`kamm stress braking` on production hardware",
        partial(kamm.stress, "braking", hardware="production"),
        {"runs": 1000},
        {"duration": 0.1, "maximise": "max_sideslip"},
    ),
    "tune": Work(
        "`kamm tune abs` on production hardware",
        partial(kamm.tune, "abs", tests="dry,wet,snow", hardware="production"),
        {"candidates": 60},
        {"tests": "dry", "hardware": "ideal"},
    ),
}


def _count_into(total: Any, owner: Any, name: str, clock: Callable[[], float] | None) -> None:
    """The time in that function, or without a clock its calls. Forked workers add to the same `total`."""
    function = getattr(owner, name)

    @wraps(function)
    def counted(*arguments: Any, **keywords: Any) -> Any:
        start = clock() if clock else 0
        try:
            return function(*arguments, **keywords)
        finally:
            with total.get_lock():
                total.value += clock() - start if clock else 1

    setattr(owner, name, counted)


def _do(work: Work, scale: int, brief: bool) -> dict[str, float]:
    """After a small one, and the imports."""
    import_module("cma")
    work.call(**dict.fromkeys(work.size, 20), **work.brief, workers=1)
    inside, runs = multiprocessing.Value("d"), multiprocessing.Value("d")
    _count_into(inside, Simulation, "step", time.thread_time)
    _count_into(inside, Rig, "_settle", time.thread_time)
    _count_into(runs, job, "run_one", None)
    clock, processor = time.perf_counter(), sum(os.times()[:4])
    work.call(**{key: scale * size for key, size in work.size.items()}, **(work.brief if brief else {}))
    largest = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return {
        "runs": runs.value,
        "rate": runs.value / (time.perf_counter() - clock),
        "outside": 1 - inside.value / (sum(os.times()[:4]) - processor),
        "megabytes": largest / 1000,
    }


def _in_a_process(name: str, scale: int, runs: str) -> dict[str, float]:
    done = subprocess.run([sys.executable, "-m", __name__, name, str(scale), runs], capture_output=True, check=True)
    return json.loads(done.stdout)


def measure() -> Iterator[Row]:
    for name, work in _WORK.items():
        usual = _in_a_process(name, 1, "whole")
        measured = f"{usual['rate']:.0f} runs/s; {usual['outside']:.0%} of the time outside the FMUs"
        yield Row(work.title, measured, "under 15 %", usual["outside"] < 0.15)
        usual, large = (_in_a_process(name, scale, "brief") for scale in (1, 10))
        grown = large["megabytes"] / usual["megabytes"]
        yield Row(
            f"Its largest process, for {usual['runs']:,.0f} and {large['runs']:,.0f} runs",
            f"{usual['megabytes']:.0f} and {large['megabytes']:.0f} MB",
            "flat",
            grown < 1.25,
        )


if __name__ == "__main__":
    print(json.dumps(_do(_WORK[sys.argv[1]], int(sys.argv[2]), sys.argv[3] == "brief")))
