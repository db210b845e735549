"""Which components join a scenario by themselves, and with what parameters."""

from collections.abc import Mapping, Set
from functools import cache, lru_cache
from typing import Any, NamedTuple

from kamm.assembly.members import called, is_file, model_of, signals_of
from kamm.assembly.setup import Parts, Setup
from kamm.components import belonging_to
from kamm.files.interfaces import component_names, interface
from kamm.files.roles import PHYSICAL, Condition
from kamm.master.models import Model

Wiring = Mapping[str, Mapping[str, Any]]


class Selection(NamedTuple):
    parts: Parts
    stand_ins: dict[str, Set[str]]  # by component: its outputs that others give instead


@cache
def _offers() -> list[tuple[str, Condition]]:
    return [(name, condition) for name in component_names() for condition in interface(name).role.joins]


def _is_wanted(condition: Condition, lacking: Set[str], written: Set[str]) -> bool:
    needed = not condition.needed or not condition.needed.isdisjoint(lacking)
    return needed and not (condition.absent and condition.absent <= written)


def _from_keys(name: str, model: Model, setup: Setup, plant_reads: Set[str]) -> dict[str, float]:
    values = {"sample_time": setup.step} if setup.step and (model.kind in PHYSICAL or name == setup.plant) else {}
    values |= {parameter: setup.keys[key] for parameter, key in model.role.from_keys.items()}
    parameters = belonging_to(model.built_in, "parameters")
    return values | parameters(setup.keys, plant_reads) if parameters else values


def _joined(
    named: tuple[str, ...], offers: tuple[tuple[str, Condition], ...], inputs: tuple[str, ...], wiring: Wiring
) -> tuple[dict[str, Set[str]], dict[str, Set[str]]]:
    """What each component reads, and its stand-ins. The plant is named first.

    One that joins may need further ones, so the offers are gone through until none is taken.
    """
    titles, plant = called(named), named[0]
    reads: dict[str, Set[str]] = {}
    written: set[str] = set()
    stand_ins: dict[str, Set[str]] = {}
    joining = dict.fromkeys(named, Condition())
    while joining:
        for name, condition in joining.items():
            if taken := condition.absent & written:
                stand_ins[name] = taken
            reads[name], outputs = signals_of(name, wiring.get(titles.get(name, name), {}))
            if is_file(name) and (taken := model_of(plant).role.gives_way & outputs & written):
                stand_ins[plant] = taken.union(stand_ins.get(plant, ()))
            written |= outputs
        lacking = set().union(*reads.values()).difference(inputs, written)
        joining = {name: when for name, when in offers if name not in reads and _is_wanted(when, lacking, written)}
    return reads, stand_ins


@lru_cache(maxsize=256)
def _joined_unwired(
    named: tuple[str, ...],
    offers: tuple[tuple[str, Condition], ...],
    inputs: tuple[str, ...],
    _files: tuple[Model, ...],
) -> tuple[dict[str, Set[str]], dict[str, Set[str]]]:
    """A file that has changed is another model."""
    return _joined(named, offers, inputs, {})


def selected(setup: Setup) -> Selection:
    asked = tuple(setup.parts), tuple(offer for offer in _offers() if setup.has_keys(offer[1])), tuple(setup.inputs)
    files = tuple(map(model_of, filter(is_file, setup.parts)))
    reads, stand_ins = _joined(*asked, setup.wiring) if setup.wiring else _joined_unwired(*asked, files)
    parts: Parts = {}
    for name in reads:
        model = model_of(name)
        parts[name] = _from_keys(name, model, setup, reads[setup.plant]) | setup.parts.get(name, {})
        parts[setup.plant] |= model.role.plant_parameters
    return Selection(parts, stand_ins)
