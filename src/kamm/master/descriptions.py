"""Reading an unpacked FMU's description, and saying what is wrong with one that cannot be run here."""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from kamm._native.version3 import HOST_TUPLE
from kamm.errors import InputError
from kamm.files.interfaces import KINDS, TYPES, Variable
from kamm.master import version3_variables as version3
from kamm.master.python_fmus import stays_here
from kamm.master.version3_variables import is_version3
from kamm.packaging.native import ROLE_FILE, SOURCE_ROLE_FILE
from kamm.packaging.platforms import HOST, SUFFIXES, host_binary

_BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")
_ROLE = {"kind": str, "order": int | float, "needs": list, "takes_vehicle": bool, "optional": list, "combine": dict}
_TUPLES = {"linux64": "x86_64-linux", "win64": "x86_64-windows", "darwin64": "aarch64-darwin"} | {HOST: HOST_TUPLE}
_ADVICE = "export it again as a co-simulation FMU of FMI 2.0 or 3.0"


class Text(NamedTuple):
    """A parameter or an input of the type String."""

    reference: int
    start: str
    meaning: str


class OtherPlatform(InputError):
    """The FMU may be sound, but it cannot run here."""


def _check_kind(folder: Path) -> None:
    """Before the schema, whose complaints about another version would not help."""
    from lxml import etree

    file = folder / "modelDescription.xml"
    if not file.is_file():
        inner = next(folder.glob("*/modelDescription.xml"), None)
        place = f"; it lies in the folder {inner.parent.name}, so zip that folder's content instead" if inner else ""
        system = (
            "; it is an SSP package, so name the FMUs inside it" if (folder / "SystemStructure.ssd").exists() else ""
        )
        raise InputError(f"is not an FMU: it has no modelDescription.xml at its top{place}{system}")
    try:
        root = etree.parse(str(file), etree.XMLParser(resolve_entities=False)).getroot()
    except etree.XMLSyntaxError as error:
        raise InputError(f"is not a valid FMU: its modelDescription.xml is not well-formed: {error.msg}") from error
    if getattr(root.getroottree().docinfo.internalDTD, "entities", list)():
        raise InputError("is refused: its modelDescription.xml defines entities")
    if (version := root.get("fmiVersion", "")) != "2.0" and not re.fullmatch(r"3\.\d+(\.\d+)?", version):
        found = f"is an FMU of FMI {version}" if version else "names no FMI version"
        raise InputError(f"{found}, and Kamm runs FMI 2.0 and 3.0; {_ADVICE}")
    if root.find("CoSimulation") is None:
        found = (
            "is a Model Exchange FMU, which has no solver"
            if root.find("ModelExchange") is not None
            else "is for Scheduled Execution, which Kamm does not run"
            if root.find("ScheduledExecution") is not None
            else "declares no kind of FMU"
        )
        raise InputError(f"{found}; {_ADVICE}")


def platform_folder(description: Any, platform: str) -> str:
    """The folder in `binaries`, for a platform by its name in FMI 2.0."""
    return _TUPLES.get(platform, platform) if is_version3(description) else platform


def binary_of(description: Any) -> str:
    """Its place in the FMU, for this platform."""
    return f"binaries/{platform_folder(description, HOST)}/{description.coSimulation.modelIdentifier}{SUFFIXES[HOST]}"


def _check_platform(folder: Path, description: Any) -> None:
    identifier, host = description.coSimulation.modelIdentifier or "", platform_folder(description, HOST)
    if not (identifier.isascii() and identifier.isidentifier()):
        raise InputError(f"is not a valid FMU: its modelIdentifier '{identifier}' is not a name in C")
    wanted = binary_of(description)
    if (folder / wanted).is_file() or stays_here(folder) or (host == HOST and host_binary(folder, identifier)):
        return
    others = sorted({file.parent.name for file in folder.glob("binaries/*/*")})
    if host in others:
        raise InputError(f"lacks its binary {wanted}")
    found = (
        f"only for {' and '.join(others)}"
        if others
        else "only source code"
        if (folder / "sources").is_dir()
        else "and none for any other"
    )
    advice = "compile it with `fmpy compile`" if (folder / "sources").is_dir() else f"export it again for {host}"
    raise OtherPlatform(f"has no binary for this platform, {host}, {found}; {advice}")


def read_description(folder: Path) -> tuple[Any, list[str]]:
    """fmpy's ModelDescription, and notes on it.

    Many tools break a rule or two and still run, so that is only a note.
    """
    import fmpy

    _check_kind(folder)
    notes = []
    try:
        try:
            description = fmpy.read_model_description(str(folder), validate=True)
        except fmpy.model_description.ValidationError as error:
            description = fmpy.read_model_description(str(folder), validate=False)
            notes.append(f"its description breaks the FMI standard: {error.problems[0]}")
    except Exception as error:  # fmpy raises plain Exceptions
        raise InputError(f"is not a valid FMU: {error}") from error
    _check_platform(folder, description)
    return description, notes + (version3.check_clocks(description) if is_version3(description) else [])


def read_role(folder: Path) -> dict[str, Any]:
    """Empty for an FMU that Kamm did not write."""
    try:
        role = json.loads((folder / (ROLE_FILE if (folder / ROLE_FILE).exists() else SOURCE_ROLE_FILE)).read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    whole = isinstance(role, dict) and all(isinstance(role.get(key), kind) for key, kind in _ROLE.items())
    return role if whole and role["kind"] in KINDS else {}


def number(text: str | None, fallback: float) -> float:
    try:
        return fallback if text is None else float({"true": 1, "false": 0}.get(str(text).lower(), text))
    except ValueError:
        raise InputError(f"is not a valid FMU: its description has '{text}' in the place of a number") from None


def _reference(entry: Any) -> int:
    if not 0 <= entry.valueReference < 2**32:
        raise InputError(f"is not a valid FMU: {entry.name} has the value reference {entry.valueReference}")
    return int(entry.valueReference)


def adapted_variables(description: Any) -> list[version3.Adapted]:
    """Of an FMU of FMI 3.0. The references of Kamm's variables count the start values in this list."""
    return [
        version3.Adapted(
            _reference(entry),
            version3.NUMBERS.index(version3.number_type(entry)),
            tuple(number(text, 0) for text in version3.start_texts(entry)),
        )
        for entry in version3.numeric_entries(description)
    ]


def _scalars(description: Any) -> Iterator[tuple[Any, str, int, str | None, str]]:
    """Each number's entry in the description, its name, reference and start value, and its type in TYPES."""
    if not is_version3(description):
        for entry in description.modelVariables:
            kind = "integer" if entry.type == "Enumeration" else str(entry.type).lower()
            if kind in TYPES and entry.causality in ("input", "output", "parameter"):
                yield entry, entry.name, _reference(entry), entry.start, kind
        return
    elements = (
        (entry, name, start)
        for entry in version3.numeric_entries(description)
        for name, start in zip(version3.element_names(entry), version3.start_texts(entry), strict=True)
    )
    for reference, (entry, name, start) in enumerate(elements):
        kind = "real" if entry.type.startswith("Float") else "boolean" if entry.type == "Boolean" else "integer"
        yield entry, name, reference, start, kind


def variables(description: Any, causality: str, role: dict[str, Any]) -> dict[str, Variable]:
    """A signal that declares no unit has the empty one."""
    found = {}
    for entry, name, reference, start, kind in _scalars(description):
        if entry.causality == causality:
            low, high = version3.type_range(entry) if is_version3(description) else (-math.inf, math.inf)
            found[name] = Variable(
                name=name,
                reference=reference,
                unit=entry.unit
                or getattr(entry.declaredType, "unit", None)
                or ("1" if causality == "parameter" else ""),
                meaning=entry.description or "",
                start=number(start, 0),
                low=max(low, number(entry.min, low)),
                high=min(high, number(entry.max, high)),
                type=kind,
                optional=name in role.get("optional", ()),
                combine=role.get("combine", {}).get(name, ""),
                tunable=causality == "parameter" and entry.variability == "tunable",
            )
    return found


def texts(description: Any) -> dict[str, Text]:
    return {
        entry.name: Text(_reference(entry), entry.start or "", entry.description or "")
        for entry in description.modelVariables
        if entry.type == "String" and entry.causality in ("input", "parameter") and not entry.dimensions
    }


def defined_unit(description: Any, name: str) -> tuple[str, float, float] | None:
    """What the FMU says of a unit: the SI unit, and the factor and the offset that lead there."""
    base = next((unit.baseUnit for unit in description.unitDefinitions if unit.name == name), None)
    if base is None:
        return None
    powers = {unit: power for unit in _BASE_UNITS if (power := int(getattr(base, unit)))}
    above, below = (
        [f"{unit}{abs(power) if abs(power) > 1 else ''}" for unit, power in powers.items() if sign * power > 0]
        for sign in (1, -1)
    )
    return "/".join([".".join(above) or "1", *below]), float(base.factor), float(base.offset)
