"""What a run gives back."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from kamm._native.series import value_at
from kamm.errors import Metrics, nearest
from kamm.files.arrays import Array
from kamm.files.interfaces import WHEELS
from kamm.showing import Animated


class MissingSignal(KeyError):
    """A signal that the result does not have."""


@dataclass(frozen=True)
class Criterion:
    """A limit that a value must keep, both in the SI `unit`. A value of None could not be measured, and fails."""

    name: str
    value: float | None
    limit: float
    unit: str = "1"
    at_most: bool = True

    @property
    def passed(self) -> bool:
        if self.value is None or math.isnan(self.value):
            return False
        return bool(self.value <= self.limit if self.at_most else self.value >= self.limit)

    @property
    def margin(self) -> float:
        """The distance from the limit, as a part of it; negative when it fails."""
        if self.value is None or math.isnan(self.value):
            return -math.inf
        return (self.limit - self.value if self.at_most else self.value - self.limit) / (abs(self.limit) or 1)


@dataclass(repr=False, eq=False)
class Result(Animated):
    """Signals and metrics, in SI. `result["yaw_rate"]` is a NumPy array over `result["time"]`.

    A series has its single runs in `runs`, and as its own signals those of the run that came closest to failing.
    """

    signals: dict[str, Array]
    units: dict[str, str]
    metrics: dict[str, Any] = field(default_factory=Metrics)
    criteria: list[Criterion] = field(default_factory=list)
    events: dict[str, float] = field(default_factory=dict)  # the time at which each end condition was met
    notes: list[str] = field(default_factory=list)
    runs: dict[str, "Result"] = field(default_factory=dict)
    tables: dict[str, dict[str, Array]] = field(default_factory=dict)  # curves that are not over time
    metric_units: dict[str, str] = field(default_factory=dict)
    error: str = ""  # why the simulation failed, if it did
    scenario: Any = None

    def __getitem__(self, name: str) -> Array:
        if name not in self.signals:
            raise MissingSignal(f"there is no signal '{name}'{nearest(name, self.signals)}")
        return self.signals[name]

    def __contains__(self, name: object) -> bool:
        return name in self.signals

    def __iter__(self) -> Iterator[str]:
        return iter(self.signals)

    def __repr__(self) -> str:
        return f"<Result: {len(self.signals)} signals over {self['time'][-1]:g} s, metrics {self.metrics}>"

    def keys(self) -> list[str]:
        return list(self.signals)

    def add_metric(self, name: str, value: Any, unit: str = "1") -> None:
        """None stands for a value that could not be measured."""
        self.metrics[name] = value.item() if isinstance(value, np.generic) else value
        self.metric_units[name] = unit

    def wheels(self, name: str) -> Array:
        """The four signals `name`_fl, _fr, _rl and _rr as the rows of one array."""
        if f"{name}_fl" not in self:
            stems = [signal.removesuffix("_fl") for signal in self if signal.endswith("_fl")]
            raise MissingSignal(f"there is no signal '{name}' of the wheels{nearest(name, stems)}")
        return np.array([self[f"{name}_{wheel}"] for wheel in WHEELS])

    def at(self, name: str, time: float) -> float:
        """The signal `name`, interpolated at `time`."""
        return float(value_at(self["time"], self[name], time))

    @property
    def passed(self) -> bool:
        return bool(self.metrics.get("passed", True))

    @cached_property
    def baseline(self) -> "Result | None":
        """The same scenario without controllers, run on first use. None if it had none."""
        return self.scenario.baseline() if self.scenario is not None else None

    def to_frame(self) -> Any:
        """The signals as a pandas DataFrame."""
        import pandas

        return pandas.DataFrame(self.signals)
