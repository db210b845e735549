"""One member inside an FMU of Kamm's that applies its settings, its map and its cycle, whatever the host does."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from kamm.exchange.closed_loop import declared
from kamm.exchange.guests import guest_of, interface_of
from kamm.exchange.layout import Layout, identifier, spelt_apart
from kamm.exchange.plan import Plan, Step
from kamm.files.interfaces import BLOCKS, Variable
from kamm.master.system import Member
from kamm.master.wiring import Ports
from kamm.packaging.description import Experiment

_NOTE = (
    "It holds the FMU {name} under resources/0, with the scenario's settings, and steps it every {period:g} s. "
    "Inputs and outputs have that FMU's names, but the units and signs of Kamm's signals."
)


def wrapped(
    layout: Layout, member: Member, ports: Ports, starts: Mapping[str, float], platforms: Sequence[str]
) -> tuple[Mapping[str, bytes], Ports]:
    """The FMU's files, and its ports. `starts` has the values of the member's inputs and parameters."""
    inner = interface_of(member)
    shown = {
        block: [
            variable
            for variable in inner.blocks[block].variables
            if block in BLOCKS[:2] or (variable.name != "sample_time" and math.isfinite(starts[variable.name]))
        ]
        for block in BLOCKS
    }
    names = spelt_apart([variable.name for variables in shown.values() for variable in variables])

    def outer(variable: Variable, is_signal: bool) -> Variable:
        """SSP connects no integer to a real, so all signals are real."""
        variable = replace(variable, name=names[variable.name], start=starts.get(variable.name))
        return replace(variable, type="real", low=-math.inf, high=math.inf) if is_signal else variable

    name = identifier(layout.spellings[member.name])
    variables = {block: [outer(variable, block in BLOCKS[:2]) for variable in shown[block]] for block in BLOCKS}
    plan = Plan(declared(name, member.model.description.description or member.name, layout.tick, variables))
    first = plan.place(starts.get(variable.name, 0.0) for variable in inner.variables)
    own = {variable.name: first + place for place, variable in enumerate(inner.variables)}
    inwards = {
        block: [(plan.addresses[names[variable.name]], own[variable.name]) for variable in shown[block]]
        for block in BLOCKS
    }
    plan.parameters = [copy for block in BLOCKS[2:] for copy in inwards[block]]
    outputs = [(inside, outside) for outside, inside in inwards["outputs"]]
    guest = guest_of(layout, member, inner, own, platforms)
    plan.steps = [Step(guest, first, *layout.timing(member), 0, [], inwards["inputs"], outputs)]
    notes = [_NOTE.format(name=member.name, period=member.period)]
    sides = ([(outer(variable, True), slot) for variable, slot in side] for side in (ports.inputs, ports.outputs))
    return plan.files(Experiment(layout.stop_time, layout.tick), platforms, notes), Ports(ports.name, *sides)
