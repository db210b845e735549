"""Notes on torques for single wheels that the vehicle's drive cannot give."""

import numpy as np

from kamm.files.roles import WHEELS
from kamm.files.vehicles import Vehicle
from kamm.master.result import Result

_SIGNALS = {"wheel_torque_command": 1e9, "added_wheel_torque": 0.0}  # each with the value that asks for nothing


def wheel_torque_notes(result: Result, vehicle: Vehicle) -> list[str]:
    notes: list[str] = []
    if not any(f"{name}_{wheel}" in result for name in _SIGNALS for wheel in WHEELS):
        return notes
    for axle, share in (("front", vehicle["drive_front_share"]), ("rear", 1 - vehicle["drive_front_share"])):
        motors, asked, apart = vehicle[f"motors_{axle}"], False, False
        for name, nothing in _SIGNALS.items():
            left, right = (result.signals.get(f"{name}_{axle[0]}{side}", np.array(nothing)) for side in "lr")
            asked |= any(np.any((torque != nothing) & (torque != 0)) for torque in (left, right))
            apart |= not np.allclose(left, right)
        if asked and not (motors or share):
            notes.append(f"Torque was asked of a {axle} wheel, but that axle is not driven; see motors_{axle}.")
        elif apart and motors != 2:
            notes.append(
                f"The {axle} wheels were asked for different torques, but their differential shares the sum equally; "
                f"motors_{axle} = 2 gives each a motor."
            )
    return notes
