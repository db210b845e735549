"""Members that a closed-loop FMU carries whole: users' controllers in Python, and other tools' FMUs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from kamm.exchange.layout import Layout, files_of
from kamm.exchange.plan import Guest, Port
from kamm.files.interfaces import BLOCKS, Block, Interface, Variable, group
from kamm.master.descriptions import adapted_variables
from kamm.master.python_fmus import uses_pythonfmu
from kamm.master.system import Member
from kamm.master.version3_variables import is_version3

_DEMANDS = ("canBeInstantiatedOnlyOncePerProcess", "needsExecutionTool")
_LARGEST_INTEGER = 2**31 - 1  # of FMI 2.0


def _block_of(variable: Variable) -> str:
    shared = (block for block in BLOCKS[3:] if variable.name in (known.name for known in group(block).variables))
    return next(shared, "parameters")


def interface_of(member: Member) -> Interface:
    """It names no kernel.

    Of a foreign FMU's parameters, it has those that the scenario sets, and leaves their ranges to that FMU.
    """
    model = member.model
    variables: dict[str, list[Variable]] = {block: [] for block in BLOCKS} | {
        "inputs": list(model.inputs.values()),
        "outputs": list(model.outputs.values()),
    }
    for name, declared in model.parameters.items():
        variable = replace(declared, tunable=False)  # a guest gets its parameters only as it starts
        if not model.foreign:
            variables[_block_of(variable)].append(variable)
        elif name in member.parameters and member.parameters[name] != variable.start:
            kind = variable.type if abs(member.parameters[name]) <= _LARGEST_INTEGER else "real"
            variables["parameters"].append(replace(variable, low=-math.inf, high=math.inf, type=kind))
    return Interface(
        member.name, model.kind, "", "", 0, (), {block: Block((), tuple(variables[block])) for block in BLOCKS}
    )


def guest_of(
    layout: Layout, member: Member, component: Interface, addresses: Mapping[str, int], platforms: Sequence[str]
) -> Guest:
    model, description, ports = member.model, member.model.description, []
    adapted = adapted_variables(description) if is_version3(description) else None
    for block, causality in zip(BLOCKS, ("input", "output", *["parameter"] * len(BLOCKS[2:])), strict=True):
        for variable in component.blocks[block].variables:
            gain, offset = model.scales.get(variable.name, (1.0, 0.0))
            scale = (gain, offset) if causality == "output" else (1 / gain, -offset / gain)
            kind = variable.type if adapted is None else "real"
            ports.append(Port(causality, kind, addresses[variable.name], variable.reference, *scale))
    in_python = uses_pythonfmu(model.folder)
    return Guest(
        name=member.name,
        identifier=description.coSimulation.modelIdentifier,
        guid=description.guid or "",
        foreign=model.foreign,
        in_python=in_python,
        retries=member.retry_steps,
        ports=ports,
        files=files_of(layout, member, platforms),
        texts={model.texts[name].reference: text for name, text in member.texts.items()},
        adapted=adapted,
        demands=[
            flag
            for flag in _DEMANDS
            if getattr(description.coSimulation, flag) or (in_python and flag == "needsExecutionTool")
        ],
    )
