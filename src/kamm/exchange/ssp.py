"""A scenario as an SSP 1.0 package: one FMU for each member, and the connections between them."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from kamm import __version__
from kamm.exchange.closed_loop import declared, signal_variable
from kamm.exchange.layout import TABLES, Layout, built_in_table, kernel_of, start_values_of
from kamm.exchange.plan import Plan
from kamm.exchange.wrappers import wrapped
from kamm.files.interfaces import BLOCKS, Block, Interface, Variable, interface
from kamm.files.markup import xml_document
from kamm.files.vehicles import load_vehicle
from kamm.master.simulation import Simulation
from kamm.master.system import Member
from kamm.master.wiring import Ports
from kamm.packaging.description import Experiment, exponents
from kamm.packaging.export import archive
from kamm.packaging.native import native_files
from kamm.packaging.own.fmu import controller_files
from kamm.packaging.own.source import read_source

_NAMESPACES = {
    "xmlns:ssd": "http://ssp-standard.org/SSP1/SystemStructureDescription",
    "xmlns:ssc": "http://ssp-standard.org/SSP1/SystemStructureCommon",
    "xmlns:osp": "http://opensimulationplatform.com/SSP/OSPAnnotations",
    "xmlns:oms": "https://raw.githubusercontent.com/OpenModelica/OMSimulator/master/schema/oms.xsd",
}
_LIBCOSIM, _OMSIMULATOR = "com.opensimulationplatform", "org.openmodelica"


class Part(NamedTuple):
    """One FMU of the package."""

    name: str
    files: Mapping[str, bytes]
    ports: Ports


def _in_unit(component: Interface, unit: str) -> Interface:
    signals = {
        name: Block((), tuple(replace(variable, unit=unit) for variable in component.blocks[name].variables))
        for name in BLOCKS[:2]
    }
    return replace(component, blocks=component.blocks | signals)


def _arbiter(layout: Layout, member: Member, ports: Ports) -> tuple[Interface, Ports]:
    """In the unit of the signal that it merges."""
    unit = next(signal.unit for signal in layout.wiring.signals.values() if signal.source == member.name)
    sides = ([(replace(each, unit=unit), slot) for each, slot in side] for side in (ports.inputs, ports.outputs))
    return _in_unit(interface(member.model.name), unit), Ports(ports.name, *sides)


def _bus_at_start(layout: Layout) -> dict[int, float]:
    """By slot. As the inputs' start values, these set a host off right even if it passes no signals before time 0."""
    with Simulation(layout.system) as simulation:
        signals = layout.wiring.signals.items()
        return dict(enumerate(layout.wiring.starts)) | {
            each.slot: simulation[name] for name, each in signals if each.source
        }


def _part(layout: Layout, member: Member, ports: Ports, bus: Mapping[int, float], platforms: Sequence[str]) -> Part:
    """Many hosts ignore SSP's parameter sets and transformations, so each FMU carries all that the scenario sets."""
    model, kernel, table = member.model, kernel_of(member), built_in_table(member)
    starts = start_values_of(member) | {variable.name: bus[slot] for variable, slot in ports.inputs}
    files: Mapping[str, bytes]
    if member in layout.wiring.arbiters:
        kernel, ports = _arbiter(layout, member, ports)
        files = native_files(kernel, starts, platforms)
    elif (kernel or table) and not model.scales:
        files = native_files(interface(model.name), starts, platforms, table or b"")
    elif model.folder in layout.python_files and not model.scales:
        source = read_source(layout.python_files[model.folder])
        files = controller_files(source, load_vehicle(), platforms=platforms, exact=starts)
    else:
        files, ports = wrapped(layout, member, ports, starts, platforms)
    return Part(layout.spellings[member.name], files, ports)


def _tables_part(layout: Layout, platforms: Sequence[str]) -> Part:
    """The signals that the scenario gives over time, as an FMU of their own."""
    outputs = [(signal_variable(layout, name), layout.wiring.signals[name].slot) for name in layout.system.tables]
    plan = Plan(
        declared(
            TABLES,
            "The signals that the scenario gives over time",
            layout.tick,
            {"outputs": [variable for variable, _ in outputs]},
        )
    )
    plan.tables = [
        (plan.addresses[variable.name], table)
        for (variable, _), table in zip(outputs, layout.system.tables.values(), strict=True)
    ]
    return Part(TABLES, plan.files(Experiment(layout.stop_time, layout.tick), platforms), Ports(TABLES, [], outputs))


def _nested(parent: Element, *tags: str, **attributes: str) -> Element:
    """A chain of elements, of which the last gets the attributes."""
    for tag in tags:
        parent = SubElement(parent, tag)
    parent.attrib.update(attributes)
    return parent


def _annotation(parent: Element, tool: str, *tags: str, **attributes: str) -> None:
    _nested(_nested(parent, "ssd:Annotations", "ssc:Annotation", type=tool), *tags, **attributes)


def _add_component(elements: Element, part: Part, place: int, fed: Container[int]) -> None:
    """An input whose slot is not `fed` gets no connector, because fmpy would give it another's value."""
    element = SubElement(
        elements,
        "ssd:Component",
        name=part.name,
        source=f"resources/{part.name}.fmu",
        type="application/x-fmu-sharedlibrary",
        implementation="CoSimulation",
    )
    connectors = SubElement(element, "ssd:Connectors")
    for kind, ports in (
        ("input", [port for port in part.ports.inputs if port[1] in fed]),
        ("output", part.ports.outputs),
    ):
        for variable, _ in ports:
            typed = SubElement(SubElement(connectors, "ssd:Connector", name=variable.name, kind=kind), "ssc:Real")
            if exponents(variable.unit) is not None:
                typed.set("unit", variable.unit)
    SubElement(element, "ssd:ElementGeometry", x1=str(200 * place), y1="0", x2=str(200 * place + 120), y2="400")


def _add_connections(system: Element, parts: Sequence[Part], sources: Mapping[int, tuple[Part, Variable]]) -> None:
    connections = SubElement(system, "ssd:Connections")
    for part in parts:
        for variable, slot in part.ports.inputs:
            if slot not in sources:
                continue
            source, output = sources[slot]
            ends = {
                "startElement": source.name,
                "startConnector": output.name,
                "endElement": part.name,
                "endConnector": variable.name,
            }
            SubElement(connections, "ssd:Connection", ends)


def _structure(layout: Layout, parts: Sequence[Part]) -> bytes:
    """SSP has no place for the step size, so each tool gets it in an annotation of its own."""
    description = " ".join([layout.description, *layout.notes, f"Exchange signals every {layout.tick:g} s."])
    root = Element(
        "ssd:SystemStructureDescription", _NAMESPACES, version="1.0", name=layout.name, description=description
    )
    root.set("generationTool", f"Kamm {__version__}")
    system = SubElement(root, "ssd:System", name="scenario")
    elements = SubElement(system, "ssd:Elements")
    sources = {slot: (part, variable) for part in parts for variable, slot in part.ports.outputs}
    for place, part in enumerate(parts):
        _add_component(elements, part, place, sources)
    _add_connections(system, parts, sources)
    master = {
        "description": "oms-ma",
        "stepSize": repr(layout.tick),
        "absoluteTolerance": "0.0001",
        "relativeTolerance": "0.0001",
    }
    _annotation(system, _OMSIMULATOR, "oms:Annotations", "oms:SimulationInformation", "oms:FixedStepMaster", **master)
    _add_units(root, (typed.attrib["unit"] for typed in root.iter("ssc:Real") if "unit" in typed.attrib))
    experiment = SubElement(root, "ssd:DefaultExperiment", startTime="0", stopTime=repr(layout.stop_time))
    _annotation(experiment, _LIBCOSIM, "osp:Algorithm", "osp:FixedStepAlgorithm", baseStepSize=repr(layout.tick))
    return xml_document(root)


def _add_units(root: Element, used: Iterable[str]) -> None:
    names = sorted(set(used))
    units = SubElement(root, "ssd:Units")
    for name in names:
        SubElement(SubElement(units, "ssc:Unit", name=name), "ssc:BaseUnit", exponents(name) or {})


def ssp_files(layout: Layout, platforms: Sequence[str] = ()) -> Mapping[str, bytes]:
    bus = _bus_at_start(layout)
    parts = [
        _part(layout, member, ports, bus, platforms)
        for member, ports in zip(layout.members, layout.wiring.ports, strict=True)
    ]
    if layout.system.tables:
        parts.insert(0, _tables_part(layout, platforms))
    return {
        "SystemStructure.ssd": _structure(layout, parts),
        **{f"resources/{part.name}.fmu": archive(part.files) for part in parts},
    }
