"""The verdict on a spin, which fails a run with a stability controller."""

import math
from collections.abc import Sequence

import numpy as np

from kamm.files.arrays import Array
from kamm.files.units import DEGREE, GRAVITY
from kamm.files.vehicles import Vehicle, wheelbase_of
from kamm.master.result import Criterion, Result
from kamm.master.system import Member, read_by

_SPIN = 30 * DEGREE
_SLOW = 0.5  # in sqrt(g wheelbase), 9 km/h for a car: below it, a vehicle that turns about itself is not spinning


def may_stabilise(member: Member) -> bool:
    """A user's controller counts if it reads the yaw motion, unless it builds on one that says otherwise."""
    model = member.model
    if model.built_in:
        return "stabilise" in model.role.can
    return model.kind == "controller" and any(name.endswith(("yaw_rate", "sideslip")) for name in read_by([member]))


def has_stability_control(members: Sequence[Member]) -> bool:
    return any(map(may_stabilise, members[1:]))


def rear_sideslip(result: Result, vehicle: Vehicle) -> Array:
    """The size of the rear axle's, which leaves out what a tight turn gives by geometry. It is 0 at a walking pace.

    Reversing counts from the tail.
    """
    speed, sideslip = result["speed"], result["sideslip"]
    across = speed * np.sin(sideslip) - vehicle["cg_to_rear_axle"] * result["yaw_rate"]
    angle = np.arctan2(np.abs(across), np.abs(speed * np.cos(sideslip)))
    return angle * (speed > _SLOW * math.sqrt(GRAVITY * wheelbase_of(vehicle)))


def spin_criterion(result: Result, vehicle: Vehicle) -> Criterion:
    return Criterion("Sideslip at the rear axle", float(rear_sideslip(result, vehicle).max()), _SPIN, "rad")
