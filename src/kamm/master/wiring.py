"""Connecting inputs to outputs by name, and giving every signal its slot on the bus."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kamm.errors import InputError, nearest
from kamm.files.interfaces import TYPES, Variable, shared_signals
from kamm.files.roles import SOFTWARE
from kamm.files.signals import known_signals
from kamm.master.models import Model, built_in_model
from kamm.master.system import Member, System

_ARBITER_RULES = {"sum": 0, "max": 1, "min": 2, "least_given": 3}
_PEDALS = ("brake_pedal_pressure", "drive_torque_demand")
_HOLD_THE_TRUTH = ("plant", "environment", "part")
_KNOW_THE_ROAD = ("plant", "environment", "sensor")


class Node(NamedTuple):
    """As much of a member as its wiring depends on."""

    name: str
    model: Model
    signals: tuple[tuple[str, str], ...]
    order: float


class Signal(NamedTuple):
    slot: int
    unit: str
    source: str  # a member's name, "table", or "" for an input that nothing feeds


class Group(NamedTuple):
    """The ports of one type, as one call of the FMU takes them."""

    kind: int  # its place in TYPES
    variables: list[Variable]
    references: NDArray[np.uintc]
    slots: NDArray[np.intc]


def _grouped(ports: list[tuple[Variable, int]]) -> list[Group]:
    groups = []
    for kind, name in enumerate(TYPES):
        if chosen := [port for port in ports if port[0].type == name]:
            variables, slots = zip(*chosen, strict=True)
            references = np.array([variable.reference for variable in variables], np.uintc)
            groups.append(Group(kind, list(variables), references, np.array(slots, np.intc)))
    return groups


@dataclass
class Ports:
    """A member's variables with their slots."""

    name: str
    inputs: list[tuple[Variable, int]] = field(default_factory=list)
    outputs: list[tuple[Variable, int]] = field(default_factory=list)

    @cached_property
    def input_groups(self) -> list[Group]:
        return _grouped(self.inputs)

    @cached_property
    def output_groups(self) -> list[Group]:
        return _grouped(self.outputs)


@dataclass
class Wiring:
    ports: list[Ports] = field(default_factory=list)  # in the order of stepping
    signals: dict[str, Signal] = field(default_factory=dict)
    readers: dict[str, list[tuple[str, str]]] = field(
        default_factory=lambda: defaultdict(list)
    )  # signal to (member, input)
    starts: list[float] = field(default_factory=list)  # of each slot
    arbiters: list[Member] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    layout: Any = None  # kept here by the first run

    def stepping(self, system: System) -> list[Member]:
        """The system's members and the arbiters, as in `ports`."""
        by_name = {member.name: member for member in (*system.members, *self.arbiters)}
        return [by_name[ports.name] for ports in self.ports]

    def new_slot(self, start: float) -> int:
        self.starts.append(start)
        return len(self.starts) - 1


def _signal_of(node: Node, variable: str) -> str:
    return dict(node.signals).get(variable, variable)


def _check_names(nodes: Iterable[Node]) -> None:
    seen = set()
    for node in nodes:
        if node.name in seen:
            raise InputError(f"two components are called '{node.name}'")
        seen.add(node.name)
        ports = node.model.inputs | node.model.outputs
        for name, _ in node.signals:
            if name not in ports:
                raise InputError(f"wiring: {node.name} has no input or output '{name}'{nearest(name, ports)}")


def _arbitrate(nodes: list[Node], wiring: Wiring) -> list[Node]:
    """Where several members write one request, each gets a signal of its own, and an arbiter merges them."""
    writers: dict[str, list[tuple[int, Variable]]] = defaultdict(list)
    for place, node in enumerate(nodes):
        for variable in node.model.outputs.values():
            writers[_signal_of(node, variable.name)].append((place, variable))
    read = {_signal_of(node, name) for node in nodes for name in node.model.inputs}
    for signal, sources in writers.items():
        if len(sources) == 1:
            continue
        names = [nodes[place].name for place, _ in sources]
        rule = shared_signals()[signal].combine if signal in shared_signals() else sources[0][1].combine
        arbiter = built_in_model("arbiter") if rule else None
        private = (
            arbiter is None and signal not in shared_signals() and signal not in read
        )  # each keeps its own, for the record
        if not private and (arbiter is None or len(sources) > len(arbiter.inputs)):
            raise InputError(
                f"'{signal}' has {len(sources)} sources, {' and '.join(names)}; leave one out, "
                "or rename its output under 'wiring'"
            )
        if not private and len({variable.unit for _, variable in sources}) > 1:
            raise InputError(f"{' and '.join(names)} give '{signal}' in different units")
        for place, variable in sources:
            nodes[place] = nodes[place]._replace(
                signals=(*nodes[place].signals, (variable.name, f"{nodes[place].name}.{signal}"))
            )
        if arbiter is None:
            continue
        signals = {"command": signal} | {f"request_{k + 1}": f"{name}.{signal}" for k, name in enumerate(names)}
        node = Node(
            f"{signal}_arbiter", arbiter, tuple(signals.items()), max(nodes[place].order for place, _ in sources)
        )
        nodes.append(node)
        wiring.arbiters.append(Member(node.name, arbiter, {"rule": _ARBITER_RULES[rule], "requests": len(sources)}))
    return nodes


def _add_outputs(node: Node, wiring: Wiring, arbiter: bool) -> Ports:
    ports = Ports(node.name)
    for variable in node.model.outputs.values():
        unit = wiring.signals[_signal_of(node, "request_1")].unit if arbiter else variable.unit
        ports.outputs.append((variable, slot := wiring.new_slot(0.0)))
        wiring.signals[_signal_of(node, variable.name)] = Signal(slot, unit, node.name)
    return ports


def _add_tables(nodes: list[Node], tables: Iterable[str], wiring: Wiring) -> None:
    units = {
        _signal_of(node, variable.name): variable.unit for node in nodes for variable in node.model.inputs.values()
    }
    for name in tables:
        if name not in units:
            raise InputError(f"inputs: no component reads '{name}'{nearest(name, units)}")
        unit = wiring.signals[name].unit if name in wiring.signals else units[name]
        wiring.signals[name] = Signal(wiring.new_slot(0.0), unit, "table")


def _idle_if_unworked(node: Node, variable: Variable, wiring: Wiring) -> Variable:
    """A pedal that the scenario's driver does not have stays up."""
    name = _signal_of(node, variable.name)
    unworked = name in _PEDALS and not (name in wiring.signals and wiring.signals[name].source)
    return replace(variable, start=0.0, optional=True) if unworked else variable


def _connect(node: Node, variable: Variable, wiring: Wiring, arbiter: bool) -> int:
    name = _signal_of(node, variable.name)
    signal = wiring.signals.get(name)
    if signal is None or not signal.source:
        if not variable.optional or name not in (variable.name, *_PEDALS):
            sourced = (other for other, known in wiring.signals.items() if known.source)
            advice = (
                f" (under wiring.{node.name}, give {variable.name} a signal or a value)" if node.model.foreign else ""
            )
            raise InputError(
                f"{node.name} needs the signal '{name}', which nothing gives{advice}{nearest(name, sourced)}"
            )
        slot = wiring.new_slot(variable.start or 0.0)
        if not arbiter:
            wiring.signals.setdefault(name, Signal(slot, variable.unit, ""))
    elif name.startswith("road_mu") and node.model.kind not in _KNOW_THE_ROAD:
        raise InputError(
            f"{node.name} may not read the true friction '{name}'; use friction_fl and the like, "
            "with friction_source = 'sensor'"
        )
    elif signal.unit != variable.unit and not arbiter:
        raise InputError(
            f"{node.name} takes {variable.name} in {variable.unit}, but {signal.source} gives '{name}' in {signal.unit}"
        )
    else:
        slot = signal.slot
    wiring.readers[name].append((node.name, variable.name))
    return slot


def _refuse_truth(nodes: Iterable[Node], wiring: Wiring) -> None:
    models = {node.name: node.model for node in nodes}
    exact = {name for name, model in models.items() if model.kind in _HOLD_THE_TRUTH or model.role.exact}
    for name, readers in wiring.readers.items():
        source = wiring.signals[name].source if name in wiring.signals else ""
        for reader, _ in readers if source in exact else ():
            if reader in models and models[reader].kind in SOFTWARE:
                known = (other for other, signal in wiring.signals.items() if signal.source not in ("", *exact))
                raise InputError(
                    f"{reader} may not read '{name}' on production hardware, "
                    f"since no car knows this true state of {source}{nearest(f'estimated_{name}', known)}"
                )


def _note_loose_ends(nodes: Iterable[Node], wiring: Wiring) -> None:
    """A slip in the map of an FMU from elsewhere would otherwise just leave the vehicle uncontrolled."""
    unfed = [name for name, signal in wiring.signals.items() if not signal.source]
    for node in nodes:
        if node.model.foreign or node.model.own:
            written = [_signal_of(node, name) for name in node.model.outputs]
            if node.model.kind == "controller" and not any(name in wiring.readers for name in written):
                wiring.notes.append(f"Nothing reads any output of {node.name}, so it has no effect on the vehicle.")
            for name, signal in node.signals:
                if (
                    name in node.model.outputs
                    and signal not in known_signals()
                    and signal not in wiring.readers
                    and get_close_matches(signal, unfed, cutoff=0.8)
                ):
                    wiring.notes.append(f"Nothing reads '{signal}' from {node.name}{nearest(signal, unfed)}")


@lru_cache(maxsize=256)
def _wire(given: tuple[Node, ...], tables: tuple[str, ...], hides_truth: bool) -> Wiring:
    _check_names(given)
    wiring = Wiring()
    nodes = sorted(_arbitrate(list(given), wiring), key=lambda node: node.order)
    arbiters = {member.name for member in wiring.arbiters}
    wiring.ports = [_add_outputs(node, wiring, node.name in arbiters) for node in nodes]
    _add_tables(nodes, tables, wiring)
    for node, ports in zip(nodes, wiring.ports, strict=True):
        inputs = (_idle_if_unworked(node, variable, wiring) for variable in node.model.inputs.values())
        ports.inputs = [(variable, _connect(node, variable, wiring, node.name in arbiters)) for variable in inputs]
    if hides_truth:
        _refuse_truth(given, wiring)
    _note_loose_ends(given, wiring)
    return wiring


def wire(system: System) -> Wiring:
    """Members step in rising order, and in the order given where that is the same.

    The result is shared: do not change it.
    """
    nodes = (Node(m.name, m.model, tuple(m.signals.items()), m.model.order) for m in system.members)
    return _wire(tuple(nodes), tuple(system.tables), system.hides_truth)
