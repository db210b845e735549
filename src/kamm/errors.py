"""Kamm's errors, and the wording that they share."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from kamm.vocabulary import meanings, squeezed, usual_words

Value = TypeVar("Value")

# Names that people expect, and that are given in another way: if the first key is valid, the text is the hint.
_OTHERWISE = {
    "wheelbase": ("cg_to_front_axle", "give cg_to_front_axle and cg_to_rear_axle, whose sum it is"),
    "track": ("track_front", "give track_front and track_rear"),
    "brake_torque": ("brake_command", "a controller works the brakes by their pressure, with the output brake_command"),
}


class KammError(Exception):
    """The base of Kamm's errors."""


class InputError(KammError, ValueError):
    """A file, a key or a value is wrong. The command exits with status 2."""


class FolderTakenError(InputError):
    """The folder holds the journal of another sweep."""


class SimulationError(KammError, RuntimeError):
    """An FMU failed during a run. `result` holds the signals up to then. The command exits with status 3."""

    def __init__(self, message: str, component: str = "", time: float = 0.0, result: Any = None) -> None:
        super().__init__(message)
        self.component = component
        self.time = time
        self.result = result


def _meant(word: str, choices: Iterable[str]) -> str:
    """The hint for a usual word, which may also stand for four wheels' signals or for a signal's peak."""
    plain = {squeezed(choice): choice for choice in choices}
    names = [squeezed(name) for name in meanings(word)]
    for pattern in ("{}", "{}fl", "max{}"):
        for name in names:
            if found := plain.get(pattern.format(name)):
                return f"; did you mean '{found}'" + ", or another wheel's" * (pattern == "{}fl") + "?"
    return ""


def nearest(name: object, valid: Iterable[str]) -> str:
    """The end of a message about an unknown name: the closest valid one, and all of them if they are few."""
    choices = {choice.lower(): choice for choice in valid}
    if not choices:
        return ""
    key, hint = _OTHERWISE.get(str(name).lower(), ("", ""))
    if key in choices:
        return f"; {hint}"
    if hint := _meant(str(name), choices.values()):
        return hint
    if not difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.8):
        for word in difflib.get_close_matches(squeezed(str(name)), usual_words(), cutoff=0.85):
            if hint := _meant(word, choices.values()):
                return hint
    close = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.6)
    if close:
        return f"; did you mean '{choices[close[0]]}'?"
    if len(choices) <= 20:
        return f"; choose from {', '.join(sorted(choices.values()))}"
    closest = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0)[0]
    return f"; the nearest valid one is '{choices[closest]}'"


def looked_up(values: Mapping[str, Value], name: str, kind: str) -> Value:
    """A `KeyError` says what may have been meant."""
    if name not in values:
        raise KeyError(f"there is no {kind} '{name}'{nearest(name, values)}")
    return values[name]


class Metrics(dict[str, Any]):
    """A dict whose `KeyError` says what may have been meant."""

    def __missing__(self, name: str) -> Any:
        return looked_up(self, name, "metric")

    def __ror__(self, other: Any) -> "Metrics":  # type: ignore[override]
        return Metrics({**other, **self})
