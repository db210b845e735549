"""A scenario as one FMU. The native library steps the members as the master does, and gives the same bits."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from kamm.errors import InputError
from kamm.exchange.guests import guest_of, interface_of
from kamm.exchange.layout import SWITCH, Layout, is_plain, kernel_of, start_values_of
from kamm.exchange.plan import Overlay, Plan, Rule, Step
from kamm.files.interfaces import BLOCK_SIZE, BLOCKS, WHEELS, ZERO_SWITCH, Block, Interface, Variable, shared_signals
from kamm.master.start_up import starting_turns
from kamm.packaging.description import Experiment

_DRIVER_SWITCH = Variable(
    SWITCH, 0, "1", "The scenario's driver works the controls; if false, the inputs alone do", 1.0, 0, 1, "boolean"
)
_USE = (
    "With its inputs left at zero, this FMU repeats the scenario. "
    "The inputs for the hand wheel, the brake pedal and the drive are added to "
    "those of the scenario's driver; set scenario_drives to false to drive by them alone. "
    "A friction input above zero replaces the scenario's road under its wheel."
)


class Control(NamedTuple):
    """An input of the FMU, and the signals that it is laid over."""

    variable: Variable
    rule: Rule
    signals: tuple[str, ...]


def _controls(layout: Layout) -> list[Control]:
    def control(rule: Rule, effect: str, *signals: str) -> Control:
        known = shared_signals()[signals[0]]
        variable = replace(
            known, name=f"{known.name}_input", meaning=f"{known.meaning}; {effect}", start=0.0, optional=True
        )
        return Control(variable, rule, tuple(name for name in signals if name in layout.wiring.signals))

    return [
        *(
            control(Rule.ADD, "added to the scenario's", name)
            for name in ("steering_wheel_angle", "brake_pedal_pressure", "drive_torque_demand")
        ),
        *(
            control(Rule.OVERRIDE, "0 keeps the scenario's", f"road_mu_{wheel}", f"road_mu_ahead_{wheel}")
            for wheel in WHEELS
        ),
    ]


def declared(name: str, description: str, tick: float, variables: Mapping[str, Iterable[Variable]]) -> Interface:
    """An FMU that runs a plan, with its variables by block."""
    first = {
        "parameters": [Variable("sample_time", 0, "s", "The internal step; it cannot be changed", tick, tick, tick)]
    }
    blocks = {}
    for number, block in enumerate(BLOCKS):
        given = [*first.get(block, ()), *variables.get(block, ())]
        if len(given) >= BLOCK_SIZE:
            raise InputError(f"{name} would have {len(given)} {block}, which is more than one FMU of Kamm's can hold")
        blocks[block] = Block(
            (), tuple(replace(variable, reference=number * BLOCK_SIZE + place) for place, variable in enumerate(given))
        )
    return Interface(name, "part", "", description, 0, (), blocks)


def signal_variable(layout: Layout, name: str) -> Variable:
    """The signal as an output."""
    signal = layout.wiring.signals[name]
    ends = (
        variable
        for ports in layout.wiring.ports
        for variable, slot in (*ports.outputs, *ports.inputs)
        if slot == signal.slot
    )
    known = shared_signals().get(name) or next(ends, None)
    return Variable(layout.spellings[name], 0, signal.unit, known.meaning if known else name, None)


def _parameters(
    layout: Layout, kernels: Sequence[Interface], taken: set[str]
) -> tuple[dict[str, list[Variable]], list[dict[str, str]]]:
    """The FMU's parameters by block, and for each member the one that sets each of its own.

    The vehicle and the tyre appear once. A member that differs in a value, such as an FMU made for another car, keeps a
    parameter of its own.
    """
    by_block: dict[str, dict[str, Variable]] = {block: {} for block in BLOCKS[2:]}
    sources: list[dict[str, str]] = [{} for _ in kernels]
    for place in sorted(range(len(kernels)), key=lambda place: kernels[place].kind != "plant"):
        member, starts = layout.members[place], start_values_of(layout.members[place])
        for block in BLOCKS[2:]:
            for variable in kernels[place].blocks[block].variables:
                if variable.name in ("sample_time", ZERO_SWITCH) or not (
                    is_plain(variable.name) and math.isfinite(starts[variable.name])
                ):
                    continue
                shared = replace(
                    variable,
                    name=f"vehicle.{variable.name}" if variable.name in taken else variable.name,
                    start=starts[variable.name],
                )
                if block == "parameters" or by_block[block].setdefault(shared.name, shared).start != shared.start:
                    shared = replace(shared, name=f"{layout.spellings[member.name]}.{variable.name}")
                    by_block["parameters"][shared.name] = shared
                sources[place][variable.name] = shared.name
    return {block: list(variables.values()) for block, variables in by_block.items()}, sources


def _add_members(
    plan: Plan,
    layout: Layout,
    kernels: Sequence[Interface],
    sources: Sequence[Mapping[str, str]],
    bus: int,
    applied: Mapping[str, int],
    platforms: Sequence[str],
) -> None:
    """`applied` holds the addresses of the signals that an input is laid over."""
    wiring = layout.wiring
    turns = starting_turns(layout.members, wiring, layout.system.tables)
    redirected = {reader: address for name, address in applied.items() for reader in wiring.readers.get(name, ())}
    steps = {}
    for place, unwritten in turns:
        member, kernel, ports, starts = (
            layout.members[place],
            kernels[place],
            wiring.ports[place],
            start_values_of(layout.members[place]),
        )
        first = plan.place(starts.get(variable.name, 0.0) for variable in kernel.variables)
        own = {variable.name: first + k for k, variable in enumerate(kernel.variables)}
        plan.parameters += [(plan.addresses[source], own[name]) for name, source in sources[place].items()]
        seeds = [(own[variable.name], bus + slot) for variable, slot in unwritten]
        inputs = [
            (redirected.get((ports.name, variable.name), bus + slot), own[variable.name])
            for variable, slot in ports.inputs
        ]
        outputs = [(own[variable.name], bus + slot) for variable, slot in ports.outputs]
        runs = kernel.name if kernel.kernel else guest_of(layout, member, kernel, own, platforms)
        steps[place] = Step(runs, first, *layout.timing(member), turns[place].place, seeds, inputs, outputs)
    plan.steps = [steps[place] for place in sorted(steps)]


def closed_loop_files(layout: Layout, platforms: Sequence[str] = ()) -> Mapping[str, bytes]:
    kernels = [kernel_of(member) or interface_of(member) for member in layout.members]
    controls, wiring = _controls(layout), layout.wiring
    outputs = {name: signal_variable(layout, name) for name in layout.recorded}
    variables, sources = _parameters(layout, kernels, {variable.name for variable in outputs.values()})
    variables |= {"inputs": [control.variable for control in controls], "outputs": list(outputs.values())}
    variables["parameters"].insert(0, _DRIVER_SWITCH)
    plan = Plan(declared(layout.name, layout.description, layout.tick, variables))
    plan.driver_switch = plan.addresses[_DRIVER_SWITCH.name]

    bus = plan.place(wiring.starts)
    plan.tables = [(bus + wiring.signals[name].slot, table) for name, table in layout.system.tables.items()]
    applied = {}
    for control in controls:
        for name in control.signals:
            applied[name] = plan.place([0.0])
            plan.overlays.append(
                Overlay(
                    control.rule, plan.addresses[control.variable.name], bus + wiring.signals[name].slot, applied[name]
                )
            )
    _add_members(plan, layout, kernels, sources, bus, applied, platforms)
    plan.outputs = [
        (applied.get(name, bus + wiring.signals[name].slot), plan.addresses[variable.name])
        for name, variable in outputs.items()
    ]

    contents = (
        f"It holds {', '.join(member.name for member in layout.members)}, which exchange their signals inside it."
    )
    step = min(layout.system.record_step, layout.stop_time)
    return plan.files(Experiment(layout.stop_time, step), platforms, [contents, *layout.notes, _USE])
