"""A running system, as a script steps it, reads it and sets it."""

import math
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NoReturn, Self
from weakref import WeakSet

import numpy as np

from kamm.errors import InputError, SimulationError
from kamm.files.arrays import Array
from kamm.files.roles import WHEELS
from kamm.files.units import to_si
from kamm.master.record import MOST_VALUES, Record
from kamm.master.result import Result
from kamm.master.rig import Rig
from kamm.master.snapshots import SavedState
from kamm.master.system import System

LONGEST_RUN = 86400.0
_LONGEST_ON_TRUST = 3600.0  # s: a time limit is generous, and an end condition mostly comes long before it

Names = str | Sequence[str]


class Simulation:
    """A system that a script steps. `sim["vx"]` reads a signal, and `sim["name"] = value` holds one at a value.

    `sim["vx", "yaw_rate"]` reads several as an array, and `sim["slip"]` those of the four wheels; both can be set too.
    Use it in a `with` block, or call `close`, to give its FMU instances back.
    """

    def __init__(
        self,
        system: System,
        scenario: Any = None,
        record_open_inputs: bool = False,
        duration: float | None = None,
        verdict: Callable[[Result], None] | None = None,
    ) -> None:
        """The results carry `scenario` as their label, and go through `verdict` before they are returned."""
        self._duration, self._verdict, self._scenario = duration, verdict, scenario
        self._saved: WeakSet[SavedState] | None = None
        self._rig = rig = Rig(system)
        self._tick = rig.tick
        if system.record is None:
            self._recorded = list(rig.layout.slots) if record_open_inputs else rig.layout.sourced
        else:
            self._recorded = [name for name in dict.fromkeys(system.record) if name != "time"]
        self._start()

    def _start(self) -> None:
        rig = self._rig
        recorded = np.array([rig.slot_of(name) for name in self._recorded], np.intc)
        try:
            rig.start()
        except BaseException:
            self.close()
            raise
        self._loop = rig.loop
        self._values: Any = rig.bus.data  # quicker than the array for single values
        self._record = Record(rig.loop, rig.bus, recorded)
        self._hold({})
        self._asked_time = 0.0

    def _hold(self, held: dict[str, int]) -> None:
        """`held` has the slots of the signals that the script has set."""
        self._held, self._slots = held, self._rig.layout.slots | held

    def _require_running(self) -> None:
        if self._rig.failed or not self._rig.instances:
            raise InputError("this simulation has failed or is closed")

    def _fail(self) -> NoReturn:
        name, cause = self._rig.culprit()
        message = f"{name} {cause}"
        result = self._recording()
        result.metrics = {"passed": False}
        result.error = message
        raise SimulationError(message, name, self.time, result)

    @property
    def time(self) -> float:
        return float(self._loop.tick * self._tick)

    @property
    def finished(self) -> bool:
        """True once an end condition has ended the run, or the scenario's duration is over."""
        tick = self._loop.tick
        return bool(
            tick == self._loop.last_tick or (self._duration is not None and tick >= self._rig.ticks(self._duration))
        )

    @property
    def signals(self) -> list[str]:
        """The names that can be read and set."""
        return list(self._slots)

    def _seconds(self, duration: float | str | None) -> float:
        seconds = self._tick if duration is None else to_si(duration, "s")
        if seconds < 0:
            raise InputError(f"cannot step by {seconds:g} s")
        if seconds > LONGEST_RUN:
            raise InputError(f"the run would last {seconds:g} s; the limit is {LONGEST_RUN:g} s")
        return seconds

    def step(self, duration: float | str | None = None) -> None:
        """Advance by `duration` (by default one tick), or until an end condition ends the run."""
        if not (type(duration) is float and 0 <= duration <= LONGEST_RUN):
            duration = self._seconds(duration)
        self._require_running()
        self._asked_time += duration
        until = int(self._asked_time / self._tick + 1e-6)
        while not self._loop.run(until):
            if self._loop.failed >= 0:
                self._fail()
            self.require_room(self.time)
            period = self._rig.record_period
            self._record.make_room(until // period - self._loop.tick // period)

    def require_room(self, duration: float) -> None:
        """Refuse a run of this length if its record would be too large."""
        if self._rig.ticks(duration) // self._rig.record_period * (len(self._recorded) + 1) > MOST_VALUES:
            raise InputError(
                f"a run of {duration:g} s would record more than {MOST_VALUES:,} values; raise record_step, "
                "or name fewer signals under record"
            )

    def run(self) -> Result:
        """Go on to the end of the scenario, and return the result."""
        if (limit := self._duration) is None:
            raise InputError("a system without a scenario has no duration; use step")
        if limit > _LONGEST_ON_TRUST:
            self.require_room(limit)
        self.step(max(limit - self._asked_time, 0.0))
        return self.result()

    def _spread(self, names: Names) -> list[str]:
        """With the four wheels' signals in place of their common name."""
        if not isinstance(names, Iterable):
            raise InputError(f"a signal is given by its name, not as {names!r}")
        spread = []
        for name in [names] if isinstance(names, str) else map(str, names):
            if name not in self._slots and f"{name}_{WHEELS[0]}" in self._slots:
                spread += [f"{name}_{wheel}" for wheel in WHEELS]
            else:
                spread.append(name)
        return spread

    def __getitem__(self, name: Names) -> Any:
        try:
            return self._values[self._slots[name]]  # type: ignore[index]
        except (KeyError, TypeError):
            if isinstance(name, str) and name == "time":
                return self.time
        slots, values = self._slots, self._values
        return np.array(
            [
                self.time if each == "time" else values[slots[each] if each in slots else self._rig.slot_of(each)]
                for each in self._spread(name)
            ]
        )

    def wheels(self, name: str) -> Array:
        """The four signals `name`_fl, _fr, _rl and _rr."""
        return np.asarray(self[[f"{name}_{wheel}" for wheel in WHEELS]])

    def __setitem__(self, name: Names, value: Any) -> None:
        if type(name) is str and name in self._held and isinstance(value, float) and math.isfinite(value):
            self._values[self._held[name]] = value
            return
        names = self._spread(name)
        several = names != [name] and isinstance(value, list | tuple | np.ndarray) and np.ndim(value) > 0
        if several and len(value) != len(names):
            raise InputError(f"{', '.join(names)} take one value or {len(names)}, not {len(value)}")
        numbers = [self._in_si(each, value[place] if several else value) for place, each in enumerate(names)]
        self._warn_of_outputs([each for each in names if each not in self._held])
        for each, number in zip(names, numbers, strict=True):
            if each not in self._held:
                self._held[each] = self._rig.slot_of(each) + len(self._rig.wiring.starts)
                self._point(each, self._held[each], self._held[each])
            self._values[self._held[each]] = number

    def _in_si(self, name: str, value: Any) -> float:
        self._rig.slot_of(name)
        try:
            return to_si(value, self._rig.wiring.signals[name].unit)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    def _warn_of_outputs(self, names: Iterable[str]) -> None:
        plants = [member.name for member in self._rig.members if member.model.kind == "plant"]
        if outputs := [name for name in names if self._rig.wiring.signals[name].source in plants]:
            note = (
                f"Setting the plant's output {', '.join(outputs)} changes what is read and recorded, but not how the "
                "vehicle moves. The keys speed, initial_yaw_rate and initial_sideslip choose how it starts."
            )
            if note not in self._rig.notes:
                self._rig.notes.append(note)
                warnings.warn(note, stacklevel=3)

    def release(self, name: Names) -> None:
        """Give a signal that was set back to its source."""
        layout = self._rig.layout
        for each in self._spread(name):
            self._point(each, self._rig.slot_of(each), layout.wired[layout.places.get(each, [])])
            self._held.pop(each, None)

    def _point(self, name: str, slot: int, read_from: Any) -> None:
        self._slots[name] = slot
        self._rig.wired[self._rig.layout.places.get(name, [])] = read_from
        if name in self._recorded:
            self._record.slots[self._recorded.index(name)] = slot

    def tune(self, parameter: str, value: float | str | bool) -> None:
        """Change a tunable parameter while it runs, as a calibration tool does: `tune("esc.gain", 1.5)`."""
        self._require_running()
        self._rig.tune(str(parameter), value)

    def save(self) -> SavedState:
        """The present state, to which `restore` goes back as often as is wanted."""
        self._require_running()
        script = self._record.mark(), self._record.slots.copy(), dict(self._held), self._asked_time
        if self._saved is None:
            self._saved = WeakSet()
        self._saved.add(state := SavedState(self._rig, script))
        return state

    def restore(self, state: SavedState) -> None:
        """Go back, or forward, to a state from `save`, with the record and the held signals as they were then."""
        if not isinstance(state, SavedState):
            raise InputError(f"restore takes what save has returned, not {state!r}")
        if self._saved is None or state not in self._saved:
            raise InputError("this state was saved by another simulation, or before this one was closed or reset")
        mark, self._record.slots[:], held, self._asked_time = state._put_back(self._rig)
        self._record.back_to(mark)
        self._hold(dict(held))

    def reset(self) -> None:
        """Start again at time 0, also after a failure. Held signals are released.

        Saved states stay valid, unless an FMU from another tool takes part, which gets a new instance.
        """
        if not self._rig.rewind():
            self.close()
        self._start()

    def _recording(self) -> Result:
        rig, (tick, _, met_at) = self._rig, self._loop.progress
        columns = self._record.columns(tick % rig.record_period > 0)
        columns[0] = columns[0].round(9)
        signals = rig.wiring.signals
        units = {"time": "s"} | {name: signals[name].unit for name in self._recorded}
        met = zip(rig.system.endings, met_at, strict=True)
        return Result(
            dict(zip(units, columns, strict=True)),
            units,
            events={ending.name: round(tick * self._tick, 9) for ending, tick in met if tick >= 0},
            notes=rig.collect_notes(),
            scenario=self._scenario,
        )

    def result(self) -> Result:
        """The signals so far, with the scenario's metrics."""
        result = self._recording()
        if self._verdict is not None:
            self._verdict(result)
        return result

    def close(self) -> None:
        """Give the FMU instances back. The signals and the result can still be read."""
        for state in list(self._saved or ()):
            state._forget()
        self._saved = None
        self._rig.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def __del__(self) -> None:
        if hasattr(self, "_rig") and not sys.is_finalizing():  # the modules that closing needs are gone by then
            self.close()
