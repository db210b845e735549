"""The vehicle of an analysis, from the keys that `kamm.run` takes for it."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from kamm.errors import InputError, nearest
from kamm.files.interfaces import group
from kamm.files.payload import PAYLOAD_KEYS
from kamm.files.vehicles import TYRES, Vehicle, VehicleLike, list_keys, load_vehicle, with_keys
from kamm.manoeuvres.loading import flattened

VehicleOrTable = VehicleLike | Mapping[str, Any]


def analysed(vehicle: VehicleOrTable, keys: Mapping[str, Any], analysis: Callable[..., Any]) -> Vehicle:
    """An unknown key may be a misspelt argument of the `analysis`, so the hint knows those too."""
    changes = {key: value for key, value in flattened({"vehicle": vehicle, **keys}).items() if value is not None}
    valid = [*group("vehicle").by_name, *list_keys(), *PAYLOAD_KEYS, *TYRES]
    arguments = inspect.signature(analysis).parameters
    for key in changes:
        if key.partition(".")[0] not in ("vehicle", *valid):
            raise InputError(f"unknown key '{key}'{nearest(key, [*valid, *arguments.keys() - {'keys'}])}")
    loaded = load_vehicle(changes.pop("vehicle", arguments["vehicle"].default), tyre=changes.pop("tyre", None))
    return with_keys(loaded, changes)
