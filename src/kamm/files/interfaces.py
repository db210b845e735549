"""The interface files, which declare every FMU variable once.

The build reads them too, so this module needs nothing but the standard library.
"""

import math
import tomllib
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from kamm.files.roles import KINDS, ROLE_KEYS, WHEELS, Role, role_in

NATIVE = Path(__file__).parent.parent / "_native"
INSTALLED = NATIVE / "fmus"
BLOCKS = ("inputs", "outputs", "parameters", "vehicle", "tyre", "tyre_rear")
GROUPS = BLOCKS[3:]
BLOCK_SIZE = 10000
FIRST_STATE, FIRST_RATE, TIME_REFERENCE = 60000, 70000, 80000  # value references behind those of the blocks
ZERO_SWITCH = "zero_is_unconnected"
USUAL_ORDER = 600  # of a controller that is not built in
PLANT_ORDER = 900
TYPES = ("real", "integer", "boolean")

_ENTRY_KEYS = {
    "unit",
    "meaning",
    "wheels",
    "count",
    "combine",
    "start",
    "optional",
    "default",
    "range",
    "type",
    "calibration",
    "nominal",
    "overrides",
}
_FILE_KEYS = {
    "kind",
    "kernel",
    "description",
    "groups",
    "needs",
    "order",
    "inputs",
    "outputs",
    "parameters",
    "variables_of",
    "tunable",
    "retunes",
    "rates",
    "states",
    "feeds_through",
}
_NOT_INHERITED = {*ROLE_KEYS, "rates"}
_ZERO_SWITCH = {
    "type": "boolean",
    "default": 0,
    "meaning": "An optional input that rests at another value than 0 counts as unconnected until it first leaves 0",
}


@dataclass(frozen=True)
class Variable:
    """One scalar variable of an FMU."""

    name: str
    reference: int
    unit: str
    meaning: str
    start: float | None
    low: float = -math.inf
    high: float = math.inf
    type: str = "real"
    optional: bool = False
    combine: str = ""
    calibration: tuple[float, ...] = ()  # the range that `kamm tune` searches by default
    tunable: bool = False  # a parameter that may change while the component runs
    nominal: float = 1.0  # the usual size of a continuous state
    overrides: str = ""  # the input that this one makes useless by being 0; its own name if a 0 is harmful by itself

    @property
    def causality(self) -> str:
        if self.reference >= FIRST_STATE:
            return "independent" if self.reference == TIME_REFERENCE else "local"
        return ("input", "output", "parameter")[min(self.reference // BLOCK_SIZE, 2)]


@dataclass(frozen=True)
class Block:
    """Variables that share one C struct. `fields` are its members, each with its array length (0 for a scalar)."""

    fields: tuple[tuple[str, int], ...] = ()
    variables: tuple[Variable, ...] = ()

    @cached_property
    def by_name(self) -> dict[str, Variable]:
        """Without a group's prefix."""
        return {variable.name.rpartition(".")[2]: variable for variable in self.variables}


@dataclass(frozen=True)
class Interface:
    """One component. Components step in rising `order`, and bring the controllers that they `need` with them."""

    name: str
    kind: str
    kernel: str
    description: str
    order: int
    needs: tuple[str, ...]
    blocks: dict[str, Block]
    role: Role = field(default_factory=Role)
    retunes: bool = False  # the kernel has a function `tune`
    rates: str = ""  # the module with its equations in continuous time, for Model Exchange
    states: Block = field(default_factory=Block)
    feeds_through: bool = False  # in continuous time, its outputs follow its inputs at once

    @cached_property
    def idle_inputs(self) -> tuple[Variable, ...]:
        """The optional inputs for which 0 does not mean "unconnected"."""
        return tuple(variable for variable in self.blocks["inputs"].variables if variable.optional and variable.start)

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        return tuple(variable for block in self.blocks.values() for variable in block.variables)


@cache
def _read(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


def _block(
    entries: dict[str, dict[str, Any]], block: str, where: Path, prefix: str = "", tunable: Collection[str] = ()
) -> Block:
    fields: list[tuple[str, int]] = []
    variables: list[Variable] = []
    first = FIRST_STATE if block == "states" else BLOCKS.index(block) * BLOCK_SIZE
    for name, entry in entries.items():
        if unknown := entry.keys() - _ENTRY_KEYS:
            raise ValueError(f"{where}: {name} has the unknown key {min(unknown)}")
        if "meaning" not in entry:
            raise ValueError(f"{where}: {name} has no meaning, and is not a shared signal")
        if block in ("inputs", "outputs") and entry.keys() & {"type", "range"}:
            raise ValueError(f"{where}: {name} is a signal, and so a real number without a range")
        suffixes = WHEELS if entry.get("wheels") else [str(k + 1) for k in range(entry.get("count", 0))]
        fields.append((name, len(suffixes)))
        start = entry.get("start", entry.get("default"))
        if start is None and block in ("inputs", "parameters"):
            raise ValueError(f"{where}: {name} needs a start value or a default")
        low, high = entry.get("range", (0, 1) if entry.get("type") == "boolean" else (-math.inf, math.inf))
        if (ends := entry.get("calibration")) and not (len(ends) == 2 and low <= ends[0] < ends[1] <= high):
            raise ValueError(f"{where}: the calibration of {name} must be [low, high], within its range")
        for place, suffix in enumerate(suffixes or [""]):
            value = start[place] if isinstance(start, list) else start
            full_name = prefix + name + (suffix and f"_{suffix}")
            variables.append(
                Variable(
                    name=full_name,
                    reference=first + len(variables),
                    unit=entry.get("unit", "1"),
                    meaning=entry["meaning"] + (suffix and f" ({suffix})"),
                    start=None if value is None else float(value),
                    low=float(low),
                    high=float(high),
                    type=entry.get("type", "real"),
                    optional=entry.get("optional", False),
                    combine=entry.get("combine", ""),
                    calibration=tuple(map(float, entry.get("calibration", ()))),
                    tunable=name in tunable,
                    nominal=float(entry.get("nominal", 1)),
                    overrides=full_name if entry.get("overrides") is True else entry.get("overrides", ""),
                )
            )
    if len(variables) > BLOCK_SIZE:
        raise ValueError(f"{where}: {block} has more than {BLOCK_SIZE} variables")
    return Block(tuple(fields), tuple(variables))


def _rear_tyre(path: Path) -> Block:
    """The tyre's keys once more. All have defaults, which a FITTYP of 0 leaves unused."""
    entries = {
        key: {"default": max(entry.get("range", [0])[0], 0)} | entry for key, entry in _read(path)["parameters"].items()
    }
    meaning = "Magic Formula version of the rear tyres; with 0 they are the same as the front ones"
    entries["FITTYP"] |= {"default": 0, "range": [0, entries["FITTYP"]["range"][1]], "meaning": meaning}
    return _block(entries, "tyre_rear", path, "tyre_rear.")


@cache
def group(name: str, folder: Path = INSTALLED) -> Block:
    """The parameters that components share: `vehicle`, `tyre` or `tyre_rear`."""
    if name == "tyre_rear":
        return _rear_tyre(folder / "shared" / "tyre.toml")
    path = folder / "shared" / f"{name}.toml"
    return _block(_read(path)["parameters"], name, path, _read(path)["prefix"])


@cache
def shared_signals(folder: Path = INSTALLED) -> dict[str, Variable]:
    """The signals that several components read or write."""
    path = folder / "shared" / "signals.toml"
    return _block(_read(path)["signals"], "outputs", path).by_name


@cache
def component_names(folder: Path = INSTALLED) -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in folder.glob("*.toml")))


def _followed_by(shared: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    return {key: entry for key, entry in shared.items() if key not in own} | own


def _described(entries: dict[str, dict[str, Any]], known: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    return {key: entry if "meaning" in entry else known.get(key, {}) | entry for key, entry in entries.items()}


@cache
def interface(name: str, folder: Path = INSTALLED) -> Interface:
    path = folder / f"{name}.toml"
    file = _read(path)
    if "variables_of" in file:
        shared = _read(folder / f"{file['variables_of']}.toml")
        added = {block: _followed_by(shared.get(block, {}), file.get(block, {})) for block in BLOCKS[:3]}
        file = {key: value for key, value in shared.items() if key not in _NOT_INHERITED} | file | added
    if unknown := file.keys() - {*_FILE_KEYS, *ROLE_KEYS}:
        raise ValueError(f"{path}: unknown key {min(unknown)}")
    if file["kind"] not in KINDS or "sample_time" not in file["parameters"]:
        raise ValueError(f"{path}: a component needs a sample_time, and a kind out of {', '.join(KINDS)}")
    signals = _read(folder / "shared" / "signals.toml")["signals"]
    blocks = {block: _block(_described(file.get(block, {}), signals), block, path) for block in BLOCKS[:2]}
    parameters, tunable = _described(file["parameters"], {ZERO_SWITCH: _ZERO_SWITCH}), set(file.get("tunable", ()))
    if wrong := tunable - (parameters.keys() - {"sample_time", ZERO_SWITCH}):
        raise ValueError(f"{path}: {min(wrong)} is not a parameter that could be tunable")
    blocks["parameters"] = _block(parameters, "parameters", path, tunable=tunable)
    groups = set(file.get("groups", ()))
    if {"vehicle", "tyre"} <= groups:
        groups.add("tyre_rear")
    for block in GROUPS:
        blocks[block] = group(block, folder) if block in groups else Block()
    try:
        role = role_in(file, blocks["outputs"].by_name, blocks["parameters"].by_name)
    except (KeyError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from error
    order, needs = file.get("order", 0), tuple(file.get("needs", ()))
    result = Interface(
        name, file["kind"], file["kernel"], file["description"], order, needs, blocks, role, file.get("retunes", False)
    )
    if "rates" in file:
        states = _block(_described(file["states"], signals), "states", path, "state.")
        result = replace(result, rates=file["rates"], states=states, feeds_through=file.get("feeds_through", False))
    if len({variable.name for variable in result.variables}) < len(result.variables):
        raise ValueError(f"{path}: two variables have the same name")
    return result
