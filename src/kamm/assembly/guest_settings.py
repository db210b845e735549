"""What a scenario may set of an FMU from elsewhere besides single numbers: Strings and whole arrays."""

import os
from collections.abc import Mapping

from kamm.errors import InputError, nearest
from kamm.master.arrays import by_element
from kamm.master.models import Model


def texts_among(model: Model, given: Mapping[str, object], prefix: str) -> dict[str, str]:
    """`prefix` goes before a key in messages."""
    texts = {}
    for name in (name for name in given if name in model.texts):
        text = os.fspath(value) if isinstance(value := given[name], os.PathLike) else value
        if not isinstance(text, str):
            raise InputError(f"{prefix}{name}: this is a String, so write {text!r} in quotes")
        if any(letter == "\0" or "\ud800" <= letter <= "\udfff" for letter in text):
            raise InputError(f"{prefix}{name}: a String must be valid Unicode without a null character")
        texts[name] = text
    return texts


def numbers_among(model: Model, given: Mapping[str, object], prefix: str) -> dict[str, object]:
    """With each array by its elements. The Strings are checked, and left out."""
    texts = texts_among(model, given, prefix)
    arrays = {name: elements for name, elements in model.arrays.items() if elements[0] in model.parameters}
    unusual = [*model.texts, *arrays]
    for name in given.keys() - {*model.parameters, *unusual, "sample_time", "retry_steps"}:
        entry = next((entry for entry in model.description.modelVariables if entry.name == name), None)
        if entry is not None and entry.causality == "structuralParameter":
            raise InputError(f"{prefix}{name} is a structural parameter, which Kamm leaves at its start value")
        if entry is not None and entry.causality == "parameter":
            kind = f"{entry.type} array" if entry.dimensions else entry.type
            raise InputError(f"{prefix}{name} is a {kind}, which Kamm leaves at its start value")
        if unusual and not any(known.startswith(f"{name}_") for known in model.parameters):
            valid = (prefix + known for known in (*unusual, *model.parameters, "sample_time", "retry_steps"))
            raise InputError(f"unknown key '{prefix}{name}'{nearest(prefix + name, valid)}")
    return by_element({name: value for name, value in given.items() if name not in texts}, arrays, prefix)
