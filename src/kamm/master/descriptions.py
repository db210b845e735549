"""Reading an unpacked FMU's description, and saying what is wrong with one that cannot be run here."""

import json
import math
from pathlib import Path
from typing import Any

from kamm.errors import InputError
from kamm.files.interfaces import KINDS, TYPES, Variable
from kamm.master.python_fmus import stays_here
from kamm.packaging.native import ROLE_FILE
from kamm.packaging.platforms import HOST, SUFFIXES, host_binary

_BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")
_ROLE = {"kind": str, "order": int | float, "needs": list, "takes_vehicle": bool, "optional": list, "combine": dict}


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
    if (version := root.get("fmiVersion")) != "2.0":
        found = f"is an FMU of FMI {version}" if version else "names no FMI version"
        raise InputError(f"{found}, and Kamm runs FMI 2.0; export it again as an FMI 2.0 co-simulation FMU")
    if root.find("CoSimulation") is None:
        found = (
            "is a Model Exchange FMU, which has no solver"
            if root.find("ModelExchange") is not None
            else "declares no kind of FMU"
        )
        raise InputError(f"{found}; export it again as an FMI 2.0 co-simulation FMU")


def _check_platform(folder: Path, identifier: str) -> None:
    if not (identifier.isascii() and identifier.isidentifier()):
        raise InputError(f"is not a valid FMU: its modelIdentifier '{identifier}' is not a name in C")
    wanted = f"binaries/{HOST}/{identifier}{SUFFIXES[HOST]}"
    if host_binary(folder, identifier) or stays_here(folder):
        return
    others = sorted({file.parent.name for file in folder.glob("binaries/*/*")})
    if HOST in others:
        raise InputError(f"lacks its binary {wanted}")
    found = (
        f"only for {' and '.join(others)}"
        if others
        else "only source code"
        if (folder / "sources").is_dir()
        else "and none for any other"
    )
    advice = "compile it with `fmpy compile`" if (folder / "sources").is_dir() else f"export it again for {HOST}"
    raise OtherPlatform(f"has no binary for this platform, {HOST}, {found}; {advice}")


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
    _check_platform(folder, description.coSimulation.modelIdentifier or "")
    return description, notes


def read_role(folder: Path) -> dict[str, Any]:
    """Empty for an FMU that Kamm did not write."""
    try:
        role = json.loads((folder / ROLE_FILE).read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    whole = isinstance(role, dict) and all(isinstance(role.get(key), kind) for key, kind in _ROLE.items())
    return role if whole and role["kind"] in KINDS else {}


def number(text: str | None, fallback: float) -> float:
    try:
        return fallback if text is None else float({"true": 1, "false": 0}.get(text, text))
    except ValueError:
        raise InputError(f"is not a valid FMU: its description has '{text}' in the place of a number") from None


def variables(description: Any, causality: str, role: dict[str, Any]) -> dict[str, Variable]:
    """A signal that declares no unit has the empty one."""
    found = {}
    for entry in description.modelVariables:
        kind = "integer" if entry.type == "Enumeration" else str(entry.type).lower()
        if entry.causality == causality and kind in TYPES:
            if not 0 <= entry.valueReference < 2**32:
                raise InputError(f"is not a valid FMU: {entry.name} has the value reference {entry.valueReference}")
            found[entry.name] = Variable(
                name=entry.name,
                reference=entry.valueReference,
                unit=entry.unit
                or getattr(entry.declaredType, "unit", None)
                or ("1" if causality == "parameter" else ""),
                meaning=entry.description or "",
                start=number(entry.start, 0),
                low=number(entry.min, -math.inf),
                high=number(entry.max, math.inf),
                type=kind,
                optional=entry.name in role.get("optional", ()),
                combine=role.get("combine", {}).get(entry.name, ""),
            )
    return found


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
