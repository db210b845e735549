"""A simulation at one instant, kept as its FMUs' saved states."""

import sys
from typing import Any

from kamm.errors import InputError
from kamm.master.instances import CallFailed
from kamm.master.rig import Rig


class SavedState:
    """What `Simulation.save` returns and `Simulation.restore` takes. `time` is when it was saved, in s."""

    def __init__(self, rig: Rig, script: Any) -> None:
        """`script` is whatever else the simulation needs to go back."""
        self._states: list[Any] = []
        self._instances, self._script = list(rig.instances), script
        self.time = float(rig.loop.tick * rig.tick)
        self._progress, self._notes = rig.loop.progress, rig.collect_notes()
        self._bus, self._wired = rig.bus.copy(), rig.wired.copy()
        for member, instance in zip(rig.members, rig.instances, strict=True):
            try:
                if not member.model.description.coSimulation.canGetAndSetFMUstate:
                    raise CallFailed("its model description says so")
                self._states.append(instance.call(instance.slave.getFMUstate))
            except CallFailed as error:
                raise InputError(f"{member.name} cannot save its state: {error}") from None

    def _put_back(self, rig: Rig) -> Any:
        for member, instance, state in zip(rig.members, rig.instances, self._states, strict=True):
            try:
                if instance.fatal:
                    raise CallFailed("it has returned fmi2Fatal")
                instance.call(instance.slave.setFMUstate, state)
            except CallFailed as error:
                rig.failed = True
                raise InputError(f"{member.name} cannot go back to its saved state: {error}") from None
        rig.bus[:], rig.wired[:], rig.notes = self._bus, self._wired, list(self._notes)
        rig.loop.progress, rig.failed = self._progress, False
        return self._script

    def _forget(self) -> None:
        """While the instances that saved the states still belong to the simulation."""
        for instance, state in zip(self._instances, self._states, strict=False):
            if not instance.fatal:
                instance.slave.freeFMUstate(state)
        self._states.clear()

    def __repr__(self) -> str:
        return f"<SavedState at {self.time:g} s>"

    def __reduce__(self) -> Any:
        raise TypeError("a saved state belongs to its simulation, and cannot be copied or pickled")

    def __del__(self) -> None:
        if not sys.is_finalizing():
            self._forget()
