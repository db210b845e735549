"""What holds for every public function: its arguments have the annotated types, and it never writes over its input.

The functions are wrapped only as `kamm` hands them out, so calls within Kamm pay nothing.
"""

import inspect
import numbers
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from os import PathLike
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

import numpy as np
from numpy.typing import ArrayLike

from kamm.errors import InputError
from kamm.files.input_files import sparing
from kamm.master.controller_classes import class_file, is_controller

_WORDS: dict[object, str] = {
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "a string",
    PathLike: "a path",
}
_WORDS |= {Mapping: "a dict", Iterable: "a list", Sequence: "a list", Callable: "a function", NoneType: "None"}


class _MisfitError(Exception):
    pass


def _plain(value: Any) -> Any:
    """NumPy's and pandas' numbers and arrays as Python's, at any depth, and a controller's class as a file."""
    if is_controller(value):
        return class_file(value)
    if isinstance(value, dict):
        # Tables of inputs may be long, and stay as they are.
        return {key: item if str(key).partition(".")[0] == "inputs" else _plain(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    return value.tolist() if hasattr(type(value), "tolist") else value


def _options(kind: Any) -> tuple[Any, ...]:
    return get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)


def _is_collection(value: object) -> bool:
    return (
        isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping) and not hasattr(value, "magnitude")
    )


def _as_one(value: Any, kind: Any) -> Any:
    origin, inner = get_origin(kind) or kind, get_args(kind)
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if kind is Any or (kind is float and (number or hasattr(value, "magnitude"))):
        return value
    if (kind is int and number and value % 1 == 0) or (kind is bool and number and value in (0, 1)):
        return kind(value)
    if origin is Mapping and isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: _as(item, inner[1]) for key, item in value.items()}
    if origin in (Iterable, Sequence):
        return [_as(item, inner[0]) for item in (value if _is_collection(value) else [value])]
    if origin is not Mapping and isinstance(value, origin) and (kind is bool or not isinstance(value, bool)):
        return value
    raise _MisfitError


def _as(value: Any, kind: Any) -> Any:
    """A single item stands for a list of one, unless another of the types takes it as it is."""
    for option in sorted(_options(kind), key=lambda option: get_origin(option) in (Iterable, Sequence)):
        try:
            return _as_one(value, option)
        except _MisfitError:
            continue
    raise _MisfitError


def _described(kind: Any) -> str:
    words = []
    for option in _options(kind):
        origin, inner = get_origin(option) or option, get_args(option)
        word = _WORDS.get(origin) or f"{'an' if origin.__name__[0] in 'AEIOU' else 'a'} {origin.__name__}"
        holds = origin in (Mapping, Iterable, Sequence)
        word += " by name" * (origin is Mapping)
        words.append(
            f"{word} (each item {_described(inner[-1])})" if holds and inner[-1] not in (Any, object) else word
        )
    return " or ".join(word for word in dict.fromkeys(words) if word != "None")


def _checked(function: str, parameter: inspect.Parameter, value: Any) -> Any:
    """None stands for the default, but never for a place to write to."""
    kind = parameter.annotation
    if value is None and parameter.default is not parameter.empty and kind is not Any and parameter.name != "out":
        return parameter.default
    if kind in (ArrayLike, ArrayLike | None):
        return value
    try:
        return _as(_plain(value), kind)
    except _MisfitError:
        shown = (
            f"an array of the shape {value.shape}"
            if isinstance(value, np.ndarray) and value.ndim
            else reprlib.repr(value)
        )
        raise InputError(f"kamm.{function}: {parameter.name} must be {_described(kind)}, not {shown}") from None


def public(function: Callable[..., Any]) -> Callable[..., Any]:
    name = function.__name__
    parameters = inspect.signature(function).parameters.values()
    by_place = [each for each in parameters if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)]
    by_name = {each.name: each for each in parameters if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)}

    @wraps(function)
    def call(*values: Any, **keys: Any) -> Any:
        first = [_checked(name, parameter, value) for parameter, value in zip(by_place, values, strict=False)]
        named = {key: _checked(name, by_name[key], keys.pop(key)) for key in list(keys) if key in by_name}
        with sparing():
            return function(*first, *values[len(first) :], **named, **_plain(keys))

    call.__module__ = "kamm"  # where pickle finds it
    return call
