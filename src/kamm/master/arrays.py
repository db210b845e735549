"""The arrays of an FMU from elsewhere: one name for all their elements, and four elements for the wheels."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from kamm.errors import InputError
from kamm.files.interfaces import WHEELS
from kamm.files.signals import known_signals

_ELEMENT = re.compile(r"(.+)\[(\d+(?:, ?\d+)*)\]")


def arrays_among(names: Iterable[str]) -> dict[str, list[str]]:
    """Each array's elements, in the order of their indices. FMI 2.0 has no other arrays than such names."""
    names = list(names)
    found = defaultdict(list)
    for match in filter(None, map(_ELEMENT.fullmatch, names)):
        found[match[1]].append(([int(index) for index in match[2].split(",")], match[0]))
    return {array: [name for _, name in sorted(found[array])] for array in found.keys() - set(names)}


def spread(key: str, given: Any, elements: Sequence[str]) -> dict[str, Any]:
    """A list has an entry for each element, and a matrix may be a list of rows. Anything else holds for all."""
    if hasattr(given, "tolist"):
        given = given.tolist()
    if not isinstance(given, list | tuple):
        return dict.fromkeys(elements, given)
    while given and all(isinstance(row, list | tuple) for row in given):
        given = [entry for row in given for entry in row]
    if len(given) != len(elements):
        raise InputError(f"{key}: the array has {len(elements)} elements, but {len(given)} are given")
    return dict(zip(elements, given, strict=True))


def by_element(given: Mapping[str, Any], arrays: Mapping[str, Sequence[str]], prefix: str) -> dict[str, Any]:
    """What is given for one element goes over what is given for its array."""
    values: dict[str, Any] = {}
    for name in (name for name in given if name in arrays):
        values |= spread(prefix + name, given[name], arrays[name])
    return values | {name: value for name, value in given.items() if name not in arrays}


def is_wheel_signal(name: str) -> bool:
    return f"{name}_{WHEELS[0]}" in known_signals()


def signals_for(key: str, signal: str, elements: Sequence[str]) -> list[str]:
    """Of an array of inputs or outputs that is linked to one name."""
    if len(elements) == len(WHEELS) and (is_wheel_signal(signal) or signal not in known_signals()):
        return [f"{signal}_{wheel}" for wheel in WHEELS]
    if len(elements) == 1 or signal in known_signals():
        return [signal] * len(elements)
    if is_wheel_signal(signal):
        raise InputError(f"{key}: '{signal}' has a value for each of 4 wheels, but the array has {len(elements)}")
    return [signal + element[element.rindex("[") :] for element in elements]


def own_signal(array: str, elements: Sequence[str]) -> bool:
    """Whether an array is wired by its name alone."""
    return is_wheel_signal(array) if len(elements) == len(WHEELS) else len(elements) == 1 and array in known_signals()
