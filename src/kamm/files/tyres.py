"""A Magic Formula tyre: from the keys of a .tir file to the kernel's parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from os import PathLike
from pathlib import Path

from kamm.errors import InputError
from kamm.files.input_files import spare
from kamm.files.interfaces import group
from kamm.files.locating import given_path, locate
from kamm.files.tir import TirFile, read_tir
from kamm.files.values import checked_values
from kamm.showing import Shown

_VERSIONS = {5: 52, 6: 52, 21: 52, 51: 52, 52: 52, 61: 61, 62: 62}
_FORMATS = (
    "",
    "USER",
    "PAC2002",
    "PAC2002_MC",
    "MF_05",
    "MF_06",
    "MF-TYRE",
    "MF_TYRE",
    "MFTYRE",
    "MF-SWIFT",
    "SWIFT-TYRE",
    "TNO",
    "MF_52",
    "MF_61",
    "MF_62",
)
_NOT_ZERO = ("PCX1", "PDX1", "PKX1", "PCY1", "PDY1", "PKY1", "PKY2")
_ZERO_MEANS_MISSING = ("UNLOADED_RADIUS", "LONGVL", "PKY4")
_OLDER_NAMES = {"INFLPRES": "IP", "NOMPRES": "IP_NOM"}
_ONLY_IN_VERSION_6 = ("PKY4", "PKY5", "PEY5", "LMUV")
_OTHER_KEYS = (
    "VERTICAL_STIFFNESS",
    "BREFF",
    "DREFF",
    "FREFF",
    "Q_RE0",
    "WIDTH",
    "ASPECT_RATIO",
    "RIM_RADIUS",
    "FZMIN",
    "FZMAX",
)
USUAL_RADIUS = 0.31
USUAL_ROLLING_SHARE = 0.97


@dataclass(frozen=True)
class Tyre(Shown):
    """`values` are the kernel's parameters, `other` the file's further figures, both in SI.

    `notes` say what was assumed.
    """

    name: str
    values: Mapping[str, float]
    other: Mapping[str, float]
    notes: tuple[str, ...] = ()
    has_radius: bool = True

    def changed(self, values: Mapping[str, object], prefix: str = "tyre.") -> "Tyre":
        """A copy with other coefficients, such as {"LMUY": 0.9}. `prefix` goes before a key in messages."""
        if not isinstance(values, Mapping):
            raise InputError(f"values must be a dict of coefficients, not {values!r}")
        checked = checked_values(
            {str(key).upper(): value for key, value in values.items()}, group("tyre").by_name, prefix
        )
        return replace(
            self, values={**self.values, **checked}, has_radius=self.has_radius or "UNLOADED_RADIUS" in checked
        )

    def rolling_radius(self, load: float) -> float:
        """The effective radius under a wheel load in N (Pacejka, eq. 4.E68 with the file's BREFF, DREFF and FREFF)."""
        free, nominal, other = self.values["UNLOADED_RADIUS"], self.values["FNOMIN"], self.other
        if other.get("VERTICAL_STIFFNESS", 0) > 0 and other.get("DREFF"):
            shape = (
                other["DREFF"] * math.atan(other.get("BREFF", 0) * load / nominal)
                + other.get("FREFF", 0) * load / nominal
            )
            radius = free * (other.get("Q_RE0") or 1) - nominal / other["VERTICAL_STIFFNESS"] * shape
            if 0.8 * free < radius < 1.05 * free:
                return radius
        return USUAL_ROLLING_SHARE * free


def _version(file: TirFile) -> int:
    fit_type, layout = file.number("FITTYP"), file.word("PROPERTY_FILE_FORMAT")
    if fit_type is None and layout not in _FORMATS and "PCX1" not in file.entries:
        raise InputError(f"{file.path}: the format '{layout}' is not a Magic Formula 5.2, PAC2002, 6.1 or 6.2 file")
    if fit_type is None:
        return {"MF_61": 61, "MF_62": 62}.get(layout, 52)
    if fit_type not in _VERSIONS:
        raise InputError(
            f"{file.path}: FITTYP = {fit_type:g} is not supported; Kamm reads {', '.join(map(str, _VERSIONS))}"
        )
    return _VERSIONS[int(fit_type)]


def _coefficients(file: TirFile) -> dict[str, float]:
    given = {}
    for key, variable in group("tyre").by_name.items():
        if variable.type == "real":
            value = file.number(key)
            if value is None and key in _OLDER_NAMES:
                value = file.number(_OLDER_NAMES[key])
            if value is not None and not (value == 0 and key in _ZERO_MEANS_MISSING):
                given[key] = value
    if missing := [key for key in ("FNOMIN", *_NOT_ZERO) if not given.get(key)]:
        raise InputError(
            f"{file.path}: {', '.join(missing)} must be given and not be 0; "
            "is the file complete, and a Magic Formula file?"
        )
    return given


def _assume_radius(other: Mapping[str, float], notes: list[str]) -> float:
    aspect = other.get("ASPECT_RATIO", 0)
    sidewall = other.get("WIDTH", 0) * (aspect / 100 if aspect > 5 else aspect)
    if sidewall > 0 and other.get("RIM_RADIUS", 0) > 0:
        notes.append("The file has no UNLOADED_RADIUS, so it is taken from the rim and the sidewall.")
        return other["RIM_RADIUS"] + sidewall
    notes.append(
        f"The file has no UNLOADED_RADIUS: {USUAL_RADIUS} m is assumed, and a vehicle keeps its own wheel radius."
    )
    return 0


def _combines_on_ellipse(file: TirFile, given: Mapping[str, float]) -> bool:
    weights = [bool(given.get(f"RB{axis}1") and given.get(f"RC{axis}1")) for axis in "XY"]
    if file.word("FE_METHOD") == "YES":
        file.notes.append("The file asks for FE_METHOD, so the slips combine on a friction ellipse.")
        return True
    if not any(weights):
        file.notes.append("The file has no combined-slip coefficients, so the slips combine on a friction ellipse.")
    elif not all(weights):
        file.notes.append(
            f"The file has no combined-slip coefficients for F{'xy'[weights.index(False)]}, "
            "so a vehicle uses a friction ellipse."
        )
    return not any(weights)


@lru_cache(maxsize=64)
def _read(path: Path, _stamp: tuple[int, int]) -> Tyre:
    file = read_tir(path)
    version = _version(file)
    given = _coefficients(file)
    other = {key: value for key in _OTHER_KEYS if (value := file.number(key)) is not None}
    radius = given.get("UNLOADED_RADIUS") or _assume_radius(other, file.notes)
    if version == 52:
        given = {key: value for key, value in given.items() if key not in _ONLY_IN_VERSION_6}
    if not given.get("QDZ1"):
        file.notes.append("The file has no aligning-moment coefficients, so the tyre has no pneumatic trail.")
    given |= {
        "FITTYP": version,
        "UNLOADED_RADIUS": radius or USUAL_RADIUS,
        "RIGHT_SIDE": float((file.word("TYRESIDE") == "RIGHT") != ((file.number("USE_MODE") or 0) < 0)),
        "FRICTION_ELLIPSE": float(_combines_on_ellipse(file, given)),
    }
    declared = group("tyre").by_name
    try:
        checked = checked_values(given, declared)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    values = {key: checked.get(key, variable.start or 0.0) for key, variable in declared.items()}
    return Tyre(path.stem, values, other, tuple(file.notes), radius > 0)


def load_tyre(
    tyre: str | PathLike[str] | Tyre | Mapping[str, object], folder: str | PathLike[str] | None = None
) -> Tyre:
    """`tyre` is a built-in one's name, or a .tir file, counted from `folder`.

    A mapping has the name or path under `file`, and coefficients to change under their own keys.
    """
    if isinstance(tyre, Tyre):
        return tyre
    if isinstance(tyre, Mapping):
        changes = dict(tyre)
        if "file" not in changes:
            raise InputError("the tyre's table needs the key 'file'")
        return load_tyre(changes.pop("file"), folder).changed(changes)  # type: ignore[arg-type]
    path = spare(locate("tyre", tyre, None if folder is None else given_path(folder, "the folder")).absolute())
    status = path.stat()
    return _read(path, (status.st_mtime_ns, status.st_size))
