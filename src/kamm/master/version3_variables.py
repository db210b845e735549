"""The variables of an FMU of FMI 3.0, each array as a row of scalars, for cython/fmi/guest_version3.pxd."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

from kamm.errors import InputError

NUMBERS = (
    "Float64",
    "Float32",
    *(f"{sign}Int{bits}" for bits in (8, 16, 32, 64) for sign in ("", "U")),
    "Boolean",
)
MOST_ELEMENTS = 100_000
_LARGEST_EXACT = 2**53  # of the whole numbers that a double holds


class Adapted(NamedTuple):
    """One variable, as the adapter is told of it."""

    reference: int
    kind: int  # its place in NUMBERS
    starts: tuple[float, ...]


def is_version3(description: Any) -> bool:
    return bool(description.fmiVersion.startswith("3."))


def number_type(entry: Any) -> str:
    return "Int64" if entry.type == "Enumeration" else str(entry.type)


def type_range(entry: Any) -> tuple[float, float]:
    if "Int" not in (kind := number_type(entry)):
        return -math.inf, math.inf
    bits = int(kind.rpartition("Int")[2])
    low, high = (0, 2**bits - 1) if kind.startswith("U") else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
    return max(low, -_LARGEST_EXACT), min(high, _LARGEST_EXACT)


def numeric_entries(description: Any) -> Iterator[Any]:
    """Without aliases, and without what may be read only at a tick of a clock."""
    seen, elements = set(), 0
    for entry in description.modelVariables:
        used = entry.causality in ("input", "output", "parameter") and not entry.clocks
        is_empty = any(size <= 0 for size in entry.shape)
        if used and number_type(entry) in NUMBERS and entry.valueReference not in seen and not is_empty:
            seen.add(entry.valueReference)
            if (elements := elements + math.prod(entry.shape)) > MOST_ELEMENTS:
                raise InputError(f"has more than {MOST_ELEMENTS:,} numbers in its inputs, outputs and parameters")
            yield entry


def element_names(entry: Any) -> list[str]:
    """As Modelica spells them, from 1, with the last index running fastest."""
    places = product(*(range(1, size + 1) for size in entry.shape))
    return [f"{entry.name}[{','.join(map(str, place))}]" if place else entry.name for place in places]


def start_texts(entry: Any) -> list[str]:
    """One start value stands for all elements."""
    texts, count = (entry.start or "0").split() or ["0"], math.prod(entry.shape)
    if len(texts) not in (1, count):
        raise InputError(f"is not a valid FMU: {entry.name} has {count} elements, but {len(texts)} start values")
    return texts * (count // len(texts))


def check_clocks(description: Any) -> list[str]:
    """Returns notes on what is left out."""
    clocks = [entry for entry in description.modelVariables if entry.type == "Clock"]
    if inputs := [entry.name for entry in clocks if entry.causality == "input"]:
        raise InputError(
            f"has the input clock {inputs[0]}, and Kamm ticks no clocks; export it again without input clocks, "
            "so that it samples by itself"
        )
    clocked = [entry.name for entry in description.modelVariables if entry.clocks and entry.causality != "local"]
    return [f"Kamm leaves out its clocked variables: {', '.join(clocked[:5])}"] if clocked else []
