"""The FMUs of a running system: their instances, the bus between them, their start and their failures."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from kamm._native.loop import STARTING_ROUNDS, Loop
from kamm.errors import InputError, nearest
from kamm.files.values import checked_values
from kamm.master.instances import DISCARD, FATAL, CallFailed, Instance, acquire
from kamm.master.layout import layout_of
from kamm.master.system import Member, System
from kamm.master.wiring import wire

_STATUS = {2: "fmi2Discard", 3: "fmi2Error", 4: "fmi2Fatal", 5: "fmi2Pending"}


def common_step(members: Sequence[Member], record_step: float) -> float:
    """The tick: the longest step that divides every sample time and the record's."""
    periods = {member.name: member.period for member in members} | {"record_step": record_step}
    nanoseconds = math.gcd(*(round(period * 1e9) for period in set(periods.values())))
    if nanoseconds < 1000:
        listed = ", ".join(f"{name} {period:g} s" for name, period in periods.items())
        raise InputError(
            f"the sample times have no common step of 1 us or more: {listed}; set NAME.sample_time to a rounder one"
        )
    return nanoseconds / 1e9


class Rig:
    """It has no instances until `start`, and none after `close`."""

    def __init__(self, system: System) -> None:
        self.instances: list[Instance] = []
        self.system, self.wiring = system, wire(system)
        self.members = self.wiring.stepping(system)
        self.layout = layout_of(self.wiring, self.members, system.tables)
        self.tick = common_step(self.members, system.record_step)
        self.record_period = self.ticks(system.record_step)
        self.failed = self._stepping = False

    def ticks(self, time: float) -> int:
        return math.floor(time / self.tick + 1e-6)

    def slot_of(self, name: str) -> int:
        if name not in self.layout.slots:
            raise InputError(f"there is no signal '{name}'{nearest(name, self.layout.slots)}")
        return self.layout.slots[name]

    def start(self) -> None:
        """Bring it to time 0. Instances that it still has are used again."""
        self.failed = self._stepping = False
        self.bus, self.wired = self.layout.bus.copy(), self.layout.wired.copy()
        self.notes = [
            *self.wiring.notes,
            *(f"{member.name}: {note}" for member in self.members for note in member.notes),
        ]
        self.instances.extend(acquire(member.model) for member in self.members[len(self.instances) :])
        self.loop = self._make_loop()
        self._initialise()

    def _make_loop(self) -> Any:
        step = self.tick
        members = [
            (instance.slave.component, instance.functions, round(member.period / step))
            for member, instance in zip(self.members, self.instances, strict=True)
        ]
        tables = [
            (self.slot_of(name), np.array(table.times, float), np.array(table.values, float))
            for name, table in self.system.tables.items()
        ]
        endings = [
            (
                self.slot_of(e.signal),
                e.absolute,
                1 if e.above else -1,
                e.threshold,
                round(e.after / step),
                round(e.linger / step),
            )
            for e in self.system.endings
        ]
        loop = Loop(self.layout.plan, self.bus, self.wired, step, self.record_period, members, tables, endings)
        for place, (member, instance) in enumerate(zip(self.members, self.instances, strict=True)):
            if member.retry_steps:
                loop.retry_steps(place, *(instance.functions[f"{verb}FMUstate"] for verb in ("Get", "Set", "Free")))
        return loop

    def _initialise(self) -> None:
        turns = self.layout.turns
        try:
            for member, instance in zip(self.members, self.instances, strict=True):
                current = member
                if member.texts:
                    instance.set_texts(member.texts)
                instance.set_parameters(member.parameters)
                instance.enter_initialisation()
            # Many FMUs from elsewhere work their outputs out only as they leave this mode. Ours then settle on those.
            ours = [turn for turn in turns if not self.members[turn[0]].model.foreign]
            self._settle(turns)
            if len(ours) < len(turns):
                for place in (place for place, _ in turns if self.members[place].model.foreign):
                    current = self.members[place]
                    self.instances[place].leave_initialisation()
                    if not self.loop.exchange(place, False):
                        raise InputError(" ".join(self.culprit()))
                self._settle(ours, afresh=False)
            for place, _ in ours:
                current = self.members[place]
                self.instances[place].leave_initialisation()
        except CallFailed as error:
            self.failed = True
            raise InputError(f"{current.name}: {error}") from None
        self._stepping = True

    def _settle(self, turns: list[Any], afresh: bool = True) -> None:
        moving = self.loop.settle(turns, afresh)
        if moving is None:
            raise InputError(" ".join(self.culprit()))
        if moving:
            names = [name for name, slot in self.layout.slots.items() if slot in moving]
            self.notes.append(
                f"The start is not consistent: {', '.join(names[:5])} still changed after {STARTING_ROUNDS} rounds."
            )

    def tune(self, key: str, value: object) -> None:
        name, _, parameter = key.partition(".")
        places = {member.name: place for place, member in enumerate(self.members)}
        if name not in places:
            raise InputError(f"cannot tune '{key}': there is no component '{name}' in this run{nearest(name, places)}")
        declared, instance = self.members[places[name]].model.parameters, self.instances[places[name]]
        sides = [f"{parameter}_{side}" for side in ("left", "right")]
        meant = sides if parameter not in declared and declared.keys() >= set(sides) else [parameter]
        values = checked_values(dict.fromkeys(meant, value), declared, f"{name}.")
        if not all(declared[each].tunable for each in values):
            others = ", ".join(each for each, variable in declared.items() if variable.tunable) or "none"
            raise InputError(f"{key} cannot change during a run; of {name}'s parameters these can: {others}")
        try:
            instance.set_values(values)
        except CallFailed as error:
            self.failed = True
            raise InputError(f"{name}: {error}") from None
        self.notes.append(f"{key} was set to {value} at {self.loop.tick * self.tick:.6g} s.")

    def culprit(self) -> tuple[str, str]:
        """The member at which the loop has failed, and its reason; or the one that gave it a non-finite value."""
        place, status, time = self.loop.failed, self.loop.status, self.loop.tick * self.tick
        member, instance = self.members[place], self.instances[place]
        self.failed, instance.fatal = True, status == FATAL
        reason, returned = instance.take_messages(), f"returned {_STATUS.get(status, 'an unknown status')}"
        returned = returned.replace("fmi2", f"fmi{member.model.description.fmiVersion[0]}")
        fed = {slot for _, slot in self.wiring.ports[place].inputs}
        for ports, source in zip(self.wiring.ports, self.members, strict=True):
            for variable, slot in ports.outputs if source.model.foreign and not member.model.foreign else ():
                if slot in fed and not math.isfinite(self.bus[slot]):
                    return source.name, f"gave {variable.name} = {self.bus[slot]} at t = {time:.6g} s"
        if member.model.own and reason:
            return member.name, f"failed at t = {time:.6g} s:\n{reason}"
        reason = reason or "it gave no reason"
        if status == DISCARD and self._stepping and instance.wants_to_end():
            returned += " and asked to end the run"
        elif status == DISCARD and self._stepping:
            retry = (
                f", or {member.name}.retry_steps = true" if member.model.can_retry and not member.retry_steps else ""
            )
            reason += f" (its step is {member.period:g} s; try a shorter {member.name}.sample_time{retry})"
        return member.name, f"{returned} at t = {time:.6g} s: {reason}"

    def collect_notes(self) -> list[str]:
        """With what the FMUs have logged."""
        for member, instance in zip(self.members, self.instances, strict=False):
            if messages := instance.take_messages():
                self.notes.append(f"{member.name}: {messages}")
        return list(self.notes)

    def rewind(self) -> bool:
        """Make the instances ready for `start`. False if one of them cannot be used again."""
        if not self.instances or any(member.model.foreign for member in self.members):
            return False
        self.failed = not all(instance.reset() for instance in self.instances)
        return not self.failed

    def close(self) -> None:
        while self.instances:
            instance = self.instances.pop()
            instance.release(not self.failed and (not self._stepping or instance.terminate()))
