"""Names and values as engineers read them: km/h, deg, deg/s and bar."""

import math
from typing import Any

from kamm.files.units import DEGREE, GRAVITY

_UNITS = {
    "1": ("", 1.0),
    "%": ("%", 100.0),
    "m/s": ("km/h", 3.6),
    "m/s2": ("m/s²", 1.0),
    "rad": ("deg", 1 / DEGREE),
    "rad/s": ("deg/s", 1 / DEGREE),
    "rad.s2/m": ("deg/g", GRAVITY / DEGREE),
    "Pa": ("bar", 1e-5),
    "N": ("kN", 1e-3),
    "N/rad": ("kN/rad", 1e-3),
    "N.m": ("N m", 1.0),
    "N.m/rad": ("N m/deg", DEGREE),
    "W": ("kW", 1e-3),
    "J": ("kJ", 1e-3),
}
_WORDS = {
    "ax": "longitudinal acceleration",
    "ay": "lateral acceleration",
    "az": "vertical acceleration",
    "vx": "forward speed",
    "vy": "lateral speed",
    "fx": "longitudinal force",
    "fy": "lateral force",
    "mu": "friction",
    "cg": "centre of gravity",
    "max": "largest",
    "fz": "wheel load",
    "abs": "ABS",
    "esc": "ESC",
    "afs": "AFS",
    "tcs": "TCS",
    "rms": "RMS",
    "1hz": "1 Hz",
    "1000ms": "after 1.00 s",
    "1750ms": "after 1.75 s",
}
_NAMES = {
    "steering_wheel_angle": "hand-wheel angle",
    "reference_angle": "angle A, at 0.3 g",
    "friction": "assumed friction",
}
_NAMES |= {
    "x": "position ahead",
    "y": "position to the left",
    "yaw": "heading",
    "cg_height": "centre of gravity's height",
}
_NAMES |= {"max_steering_wheel_angle": "largest hand-wheel angle", "pressure": "pedal pressure"}
_NAMES |= {"two_track": "two-track", "single_track": "single-track", "roll_single_track": "single-track with roll"}
_NAMES |= {"locked_time": "time with a wheel locked", "settled_speed": "speed as the steady phase begins"}
_NAMES |= {"settled_deceleration": "deceleration early in the steady phase"}
WHEEL_NAMES = {"fl": "front left", "fr": "front right", "rl": "rear left", "rr": "rear right"}
_PHASES = ("onset", "jump", "steady", "evasion", "return", "rest")


def shown_unit(unit: str, name: str = "") -> tuple[str, float]:
    """The unit to show for an SI one, and the factor that leads there."""
    if name.startswith("wheel_speed"):
        return unit, 1.0
    if name.startswith("engine_speed") and unit == "rad/s":
        return "rpm", 30 / math.pi
    if name.startswith(("heave", "travel", "road_height")) and unit == "m":
        return "mm", 1000.0
    if unit == "1" and name.startswith("slip"):
        return _UNITS["%"]
    return _UNITS.get(unit, (unit, 1.0))


def words(name: str) -> str:
    """Of a signal, a metric or a key. A tyre's coefficient stays as it is."""
    if "." in name:
        return " ".join(map(words, name.split(".")))
    metric, _, phase = name.rpartition("_")
    if phase in WHEEL_NAMES and metric:
        return f"{words(metric)}, {WHEEL_NAMES[phase]}"
    if phase in _PHASES and metric.endswith(("distance", "deviation")):
        return f"{words(metric)}, {phase} phase"
    return _NAMES.get(name) or " ".join(_WORDS.get(word, word) for word in name.split("_"))


def title_of(name: str) -> str:
    text = words(name)
    return text[:1].upper() + text[1:]


def axis_title(name: str, unit: str) -> str:
    shown = shown_unit(unit, name)[0]
    return f"{title_of(name)} ({shown})" if shown else title_of(name)


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def formatted(value: Any, unit: str = "1") -> str:
    """To three digits or so, with its unit."""
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    shown, scale = shown_unit(unit)
    number = value * scale
    if math.isfinite(number):
        decimals = 0 if abs(number) >= 1000 else 1 if abs(number) >= 10 or unit == "%" else 2 if abs(number) >= 1 else 3
        return f"{round(number, decimals) + 0:.{decimals}f} {shown}".strip()
    return str(number)


def is_nothing(value: Any, unit: str = "1") -> bool:
    """Not measured, or a quantity that would be shown as zero. A count of zero is something."""
    return value is None or (isinstance(value, float) and abs(value * shown_unit(unit)[1]) < 0.0005)
