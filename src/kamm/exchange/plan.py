"""The plan of a closed-loop FMU, in the format that cython/fmi/system_file.pxd reads.

An address counts doubles: first the FMU's own variables, then the image that holds the bus and the members' variables.
"""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from itertools import chain, product
from typing import NamedTuple
from xml.etree.ElementTree import fromstring

from kamm.errors import InputError
from kamm.files.interfaces import BLOCKS, TYPES, Interface
from kamm.files.markup import xml_document
from kamm.master.system import Table
from kamm.master.version3_variables import Adapted
from kamm.packaging.description import Experiment, guid_of, model_description
from kamm.packaging.documentation import PAGE_FILE, page
from kamm.packaging.native import KERNEL_FILE, binaries, bits, libraries, resource, start_values

_FNV_PRIME = 1099511628211
_LONGEST_TEXT = 256

Copies = Sequence[tuple[int, int]]  # from, to
Word = int | float | bytes | str  # bytes are a whole number in hexadecimal, and a str is a name


class Rule(IntEnum):
    ADD = 0
    OVERRIDE = 1


class Overlay(NamedTuple):
    rule: Rule
    given: int
    signal: int
    applied: int


class Port(NamedTuple):
    """A guest's variable. The gain and the offset apply on the value's way in or out."""

    causality: str
    type: str
    address: int
    reference: int
    gain: float = 1.0
    offset: float = 0.0


class Guest(NamedTuple):
    """An FMU that is no kernel of the library, and so is carried whole."""

    name: str
    identifier: str
    guid: str
    foreign: bool
    in_python: bool
    retries: bool
    ports: Sequence[Port]
    files: Mapping[str, bytes]
    texts: Mapping[int, str]  # by value reference
    adapted: Sequence[Adapted] | None  # for an FMU of FMI 3.0
    demands: Sequence[str]  # its flags that bind the host, and so hold for the FMU around it too


class Step(NamedTuple):
    """One member. It steps in the tick `phase` of every `period` ticks."""

    runs: str | Guest  # or the name of a kernel
    values: int
    period: int
    phase: int
    starter: int
    seeds: Copies
    inputs: Copies
    outputs: Copies


def _counted(copies: Copies) -> list[Word]:
    return [len(copies), *chain.from_iterable(copies)]


def _guest_lines(guest: Guest) -> Iterable[Sequence[Word]]:
    yield ["guest"]
    for name in (guest.name[:60].encode(errors="replace"), guest.identifier.encode(), guest.guid.encode()):
        if len(name) >= _LONGEST_TEXT:
            raise InputError(f"the identifier or the GUID of {guest.name} is longer than {_LONGEST_TEXT - 1} bytes")
        yield [len(name), *name]
    yield [guest.foreign, guest.in_python, guest.retries, len(guest.texts)]
    for reference, text in guest.texts.items():
        yield [reference.to_bytes(4), len(text.encode()), *text.encode()]
    yield [guest.adapted is not None]
    if guest.adapted is not None:
        starts = [start for variable in guest.adapted for start in variable.starts]
        yield [len(guest.adapted), len(starts)]
        for variable in guest.adapted:
            yield [variable.reference.to_bytes(4), variable.kind, len(variable.starts)]
        yield starts
    for group in product(("input", "output", "parameter"), TYPES):
        ports = [port for port in guest.ports if (port.causality, port.type) == group]
        yield [len(ports)]
        for port in ports:
            yield [port.address, port.reference.to_bytes(4), float(port.gain), float(port.offset)]


def _spelt(lines: Iterable[Sequence[Word]]) -> str:
    """With the checksum of all numbers at the end."""
    checksum, text = 1, []
    for line in lines:
        words = []
        for word in line:
            if not isinstance(word, str):
                digits = (
                    bits(word) if isinstance(word, float) else word.hex() if isinstance(word, bytes) else str(int(word))
                )
                checksum = (checksum ^ int(digits, 16 if isinstance(word, float | bytes) else 10)) * _FNV_PRIME % 2**64
                word = digits
            words.append(word)
        text.append(" ".join(words))
    return "\n".join([*text, f"{checksum:016x}"])


def _with_demands(files: dict[str, bytes], guests: Iterable[Guest]) -> dict[str, bytes]:
    if demands := {flag: "true" for guest in guests for flag in guest.demands}:
        root = fromstring(files["modelDescription.xml"])
        for kind in (*root.findall("ModelExchange"), *root.findall("CoSimulation")):
            kind.attrib.update(demands)
        files["modelDescription.xml"] = xml_document(root)
    return files


@dataclass
class Plan:
    """`component` declares the FMU's variables. Its first parameter is the tick."""

    component: Interface
    driver_switch: int = 0
    image: list[float] = field(default_factory=list)
    tables: list[tuple[int, Table]] = field(default_factory=list)
    overlays: list[Overlay] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    parameters: list[tuple[int, int]] = field(default_factory=list)
    outputs: list[tuple[int, int]] = field(default_factory=list)

    @cached_property
    def addresses(self) -> dict[str, int]:
        """Of the FMU's own variables."""
        return {variable.name: address for address, variable in enumerate(self.component.variables)}

    def place(self, values: Iterable[float]) -> int:
        """Add to the image, and return the address of the first value."""
        address = len(self.component.variables) + len(self.image)
        self.image.extend(map(float, values))
        return address

    def _lines(self) -> Iterable[Sequence[Word]]:
        yield [len(self.component.blocks[block].variables) for block in BLOCKS]
        for variable in self.component.variables:
            kind, tunable = TYPES.index(variable.type), int(variable.tunable)
            yield [kind, tunable, float(variable.low), float(variable.high), variable.name]
        numbers, tables = list(self.image), []
        for target, table in self.tables:
            tables.append([target, len(table.times), len(numbers)])
            numbers.extend(map(float, chain(table.times, table.values)))
        yield [len(self.image), self.driver_switch, len(numbers)]
        yield numbers
        yield [len(tables), *chain.from_iterable(tables)]
        yield [len(self.overlays), *chain.from_iterable(self.overlays)]
        yield [len(self.steps)]
        for step in self.steps:
            yield from _guest_lines(step.runs) if isinstance(step.runs, Guest) else [[step.runs]]
            yield [step.values, step.period, step.phase, step.starter]
            yield from map(_counted, (step.seeds, step.inputs, step.outputs))
        yield from map(_counted, (self.parameters, self.outputs))

    def files(self, experiment: Experiment, platforms: Sequence[str], notes: Iterable[str] = ()) -> Mapping[str, bytes]:
        """The files of the FMU."""
        component, text = self.component, _spelt(self._lines())
        starts = start_values(component, {})
        guests = {place: step.runs for place, step in enumerate(self.steps) if isinstance(step.runs, Guest)}
        carried = {
            f"resources/{place}/{name}": content
            for place, guest in guests.items()
            for name, content in guest.files.items()
        }
        guid = guid_of(component, starts, text + hashlib.sha256(b"".join(carried.values())).hexdigest())
        files = {
            "modelDescription.xml": model_description(
                component, starts, guid, experiment, saves_state=not guests, model_exchange=True
            ),
            KERNEL_FILE: resource(component, starts, guid, text),
            PAGE_FILE: page(component, starts, notes, model_exchange=True),
            **binaries(
                component.name, libraries((step.runs for step in self.steps if isinstance(step.runs, str)), platforms)
            ),
            **carried,
        }
        return _with_demands(files, guests.values())
