"""What a cycle of a controller in Python costs beyond its own code."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import kamm
from benchmarks.timing import Row, best_times

_DURATION, _CYCLE = 20, 0.001  # s
_TARGET = 3e-6  # s


class Idle(kamm.Controller):
    """The signals of examples/my_abs.py, and next to no code."""

    inputs = ("brake_pedal_pressure", "vx", "wheel_speed", "brake_pressure")
    outputs = ("brake_command",)

    def start(self) -> None:
        self.to_the_pedal = np.full(4, -1.0)

    def step(self) -> None:
        self.brake_command = self.to_the_pedal


class OnTheAbs(kamm.Controller):
    base = "abs"

    def step(self) -> None:
        super().step()


def measure() -> Iterator[Row]:
    """Each against the same run without Python in it, less the time that setting up takes."""
    run = partial(kamm.run, "custom", speed=20, record=["vx"])
    systems = ([], [Idle], ["abs"], [OnTheAbs])
    times = best_times(*(partial(run, controllers=each, duration=time) for time in (_DURATION, 0) for each in systems))
    bare, idle, native, on_base = np.subtract(times[: len(systems)], times[len(systems) :])
    for work, extra in (
        ("A step of a Python controller with ten inputs and four outputs", idle - bare),
        ("A step of a Python controller that builds on `abs` and calls it", on_base - native),
    ):
        each = extra * _CYCLE / _DURATION
        yield Row(work, f"{each * 1e6:.1f} us beyond its own code", "at most 3 us", bool(each <= _TARGET))
