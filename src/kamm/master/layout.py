"""What the loop needs of a wiring, worked out once for all the runs that share it."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from kamm._native.loop import Plan
from kamm.master.start_up import starting_turns
from kamm.master.system import Member
from kamm.master.wiring import Group, Wiring


def _described(member: Member, group: Group, inwards: bool) -> tuple[Any, ...]:
    """With the gains and offsets on the way from the variables to the bus, or back."""
    gain = offset = None
    if scales := member.model.scales:
        gain, offset = np.array([scales.get(variable.name, (1.0, 0.0)) for variable in group.variables]).T.copy()
        gain, offset = (1 / gain, -offset / gain) if inwards else (gain, offset)
    return group.kind, group.references, group.slots, gain, offset


class Layout:
    """`wired` holds the slots of all inputs in a row, and `places` where in it each signal is read."""

    def __init__(self, wiring: Wiring, members: Sequence[Member], tables: Iterable[str]) -> None:
        pairs = list(zip(members, wiring.ports, strict=True))
        self.plan = Plan(
            [
                (
                    member.model.kind == "plant",
                    [_described(member, group, True) for group in ports.input_groups],
                    [_described(member, group, False) for group in ports.output_groups],
                )
                for member, ports in pairs
            ]
        )
        inputs = {
            (member.name, variable.name): slot
            for member, ports in pairs
            for group in ports.input_groups
            for variable, slot in zip(group.variables, group.slots, strict=True)
        }
        place_of = {reader: place for place, reader in enumerate(inputs)}
        self.wired = np.array([*inputs.values(), 0, 0, 0], np.intc)  # the loop reads them in fours
        self.places = {name: [place_of[reader] for reader in readers] for name, readers in wiring.readers.items()}
        self.slots = {name: signal.slot for name, signal in wiring.signals.items()}
        self.sourced = [name for name, signal in wiring.signals.items() if signal.source]
        self.bus = np.array(wiring.starts * 2)  # the second half holds the values that a script sets
        self.turns = [
            (place, [(slot, variable.start) for variable, slot in unwritten])
            for place, unwritten in starting_turns(members, wiring, tables)
        ]


def layout_of(wiring: Wiring, members: Sequence[Member], tables: Iterable[str]) -> Layout:
    if wiring.layout is None:
        wiring.layout = Layout(wiring, members, tables)
    layout: Layout = wiring.layout
    return layout
