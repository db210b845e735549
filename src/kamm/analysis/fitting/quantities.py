"""What a fit identifies, and how those values enter a vehicle."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from kamm.analysis.fitting.unknowns import Unknown
from kamm.analysis.logs.drive import DRIVER
from kamm.files.units import DEGREE, GRAVITY
from kamm.files.vehicles import Vehicle, wheelbase_of
from kamm.manoeuvres.proportions import braking_share

Status = Literal["fitted", "uncertain", "given", "assumed"]

AXLES = ("front", "rear")
INTERVAL = 1.96  # standard deviations
TYRE_STIFFNESS = 15.0  # of the generic tyre, per load
STRAIGHTEST_CURVATURE = -1.85  # cancels the cubic term of that tyre's side force
REAR_RESERVE = 1.1  # the rear axle's friction over the front one's, in a car that is made to understeer
_LEAST_BRAKE = 0.05  # an axle's share
_RELAXATION_RADII = 1.5  # the tyre kernel's length for a file that gives none
_FLATTEST = 0.6  # with more curvature the peak moves out to slip angles that no log reaches


@dataclass(frozen=True)
class Estimate:
    """A value in the SI `unit`, with the half-width of its 95 % interval if it was fitted.

    An assumed one has its `reason`. An uncertain one was fitted too, but its interval is larger than itself.
    """

    value: float
    unit: str
    status: Status
    uncertainty: float | None = None
    reason: str = ""


class Quantity(NamedTuple):
    """`key` holds it in a vehicle file. It counts as determined if its standard deviation is below `tolerance`.

    No amount of data takes the `model_error` out of that deviation, and at the limit it doubles. Both are relative,
    unless its unknown is not.
    """

    unit: str
    key: str
    tolerance: float
    model_error: float


QUANTITIES = {
    "cornering_stiffness_front": Quantity("N/rad", "cornering_scale_front", 0.2, 0.015),
    "cornering_stiffness_rear": Quantity("N/rad", "cornering_scale_rear", 0.2, 0.015),
    "friction_front": Quantity("1", "grip_scale_front", 0.15, 0.04),
    "friction_rear": Quantity("1", "grip_scale_rear", 0.15, 0.05),
    "yaw_inertia": Quantity("kg.m2", "yaw_inertia", 0.2, 0.05),
    "steering_ratio": Quantity("1", "steering_ratio", 0.13, 0.012),
    "steering_offset": Quantity("rad", "steering_offset", 0.15 * DEGREE, 0.006 * DEGREE),
    "steering_progression": Quantity("1/rad2", "steering_progression", 0.25, 0.25),
    "tyre_curvature": Quantity("1", "PEY1", 0.5, 0.2),
    "tyre_shape": Quantity("1", "PCY1", 0.06, 0.05),
    "relaxation_length": Quantity("m", "LSGAL", 0.1, 0.08),
    "driving_transfer": Quantity("1", "driving_transfer", 0.2, 0.13),
    "braking_transfer": Quantity("1", "braking_transfer", 0.2, 0.13),
    "brake_pull": Quantity("m", "brake_pull", 0.02, 0.002),
}
# Those of the longitudinal half. Two that share a key enter it together.
LONGITUDINAL = {
    "rolling_radius_front": Quantity("m", "wheel_radius", 0.01, 0.002),
    "rolling_radius_rear": Quantity("m", "wheel_radius", 0.01, 0.002),
    "slip_stiffness": Quantity("1", "PKX1", 0.25, 0.06),
    "braking_friction": Quantity("1", "PDX1", 0.1, 0.04),
    "drag_area": Quantity("m2", "drag_area", 0.2, 0.03),
    "rolling_resistance": Quantity("1", "rolling_resistance", 0.25, 0.08),
    "drive_front_share": Quantity("1", "drive_front_share", 0.12, 0.04),
    "brake_gain": Quantity("N.m/Pa", "brake_gain_front", 0.15, 0.015),
    "brake_front_share": Quantity("1", "brake_gain_rear", 0.08, 0.04),
    "brake_torque_factor": Quantity("1", "", 0.15, 0.015),
}
FRICTIONS = tuple(f"friction_{axle}" for axle in AXLES)
STIFFNESSES = tuple(f"cornering_stiffness_{axle}" for axle in AXLES)
# The pedals stay out of the cornering fit, since few logs hold the torques. These stand for all that they do to it.
PEDALS = ("driving_transfer", "braking_transfer", "brake_pull")
LINEAR = (*STIFFNESSES, "yaw_inertia", "steering_ratio", "steering_offset")
MAIN = (*STIFFNESSES, *FRICTIONS, "yaw_inertia", "steering_ratio", "steering_offset")
# The part by which a slip angle grows, per part of the friction that is used: 1/3 in the brush model. The Magic Formula
# has no such term, and makes up for it with a lower stiffness. So it is never fitted, but it widens the intervals.
EARLY_BEND = Unknown("early_bend", 0, 0.35, -1, 1, False)


def judged(name: str, estimate: Estimate) -> Estimate:
    """An offset and a share may well be zero, so for them it is the tolerance that the interval must keep."""
    if estimate.status != "fitted" or (estimate.uncertainty or 0.0) < abs(estimate.value):
        return estimate
    tolerance = (QUANTITIES | LONGITUDINAL)[name].tolerance
    if name.endswith(("_offset", "_share")) and (estimate.uncertainty or 0.0) <= INTERVAL * tolerance:
        return replace(estimate, reason="it is zero within its interval")
    return replace(estimate, status="uncertain", reason="not determined, since its interval is larger than itself")


def scale_of(name: str, vehicle: Vehicle) -> float:
    """The quantity over the value of its key."""
    if name in STIFFNESSES:
        other_arm = vehicle["cg_to_rear_axle" if name.endswith("front") else "cg_to_front_axle"]
        return TYRE_STIFFNESS * vehicle["mass"] * GRAVITY * other_arm / wheelbase_of(vehicle)
    return _RELAXATION_RADII * vehicle.tyre.values["UNLOADED_RADIUS"] if name == "relaxation_length" else 1.0


def unknowns_of(vehicle: Vehicle) -> dict[str, Unknown]:
    front, rear, length = (scale_of(name, vehicle) for name in (*STIFFNESSES, "relaxation_length"))
    inertia, track = vehicle["yaw_inertia"], vehicle["track_front"]
    unknowns = [
        Unknown("cornering_stiffness_front", 0.8 * front, 0.6, 0.051 * front, 19.9 * front),
        Unknown("cornering_stiffness_rear", 1.1 * rear, 0.6, 0.051 * rear, 19.9 * rear),
        Unknown("friction_front", 1.0, 0.4, 0.1, 5),
        Unknown("friction_rear", REAR_RESERVE, 0.4, 0.1, 5),
        Unknown("yaw_inertia", inertia, 0.3, max(inertia / 5, 1e-3), min(5 * inertia, 2e6)),
        Unknown("steering_ratio", vehicle["steering_ratio"], 0.5, 0.2, 50),
        Unknown("steering_offset", 0, DEGREE, -0.3, 0.3, False),
        Unknown("steering_progression", 0, 1.0, -20, 20, False),
        Unknown("tyre_curvature", -0.7, 1.0, -5, _FLATTEST, False),
        Unknown("tyre_shape", 1.3, 0.2, 1.25, 1.9, False),
        Unknown("relaxation_length", 0.8 * length, 0.5 * length, 0.07 * length, 5 * length, False),
        Unknown("driving_transfer", 0.3, 0.5, -1, 2, False),
        Unknown("braking_transfer", 0.3, 0.5, -1, 2, False),
        Unknown("brake_pull", 0, 0.03 * track, -0.4 * track, 0.4 * track, False),
    ]
    return {unknown.name: unknown for unknown in unknowns}


def with_values(vehicle: Vehicle, values: Mapping[str, float]) -> Vehicle:
    keys = {quantity.key: values[name] / scale_of(name, vehicle) for name, quantity in QUANTITIES.items()}
    driver = {key: keys.pop(key) for key in ("steering_offset", "steering_progression", *PEDALS)} | {"grip_share": 0.0}
    tyre = {key: keys.pop(key) for key in ("PEY1", "PCY1", "LSGAL")}
    return replace(vehicle.changed(keys | {"tyre": tyre}), components={DRIVER: driver})


def longitudinal_values(vehicle: Vehicle) -> dict[str, float]:
    """Those that a vehicle with the generic tyre has."""
    front, rear = (2 * vehicle[f"brake_gain_{axle}"] for axle in AXLES)
    return {
        **{name: vehicle[each.key] for name, each in LONGITUDINAL.items() if each.key in vehicle.values},
        "slip_stiffness": vehicle.tyre.values["PKX1"],
        "braking_friction": vehicle.tyre.values["PDX1"],
        "brake_gain": front + rear,
        "brake_front_share": front / (front + rear),
        "brake_torque_factor": 1.0,
    }


def with_brakes(vehicle: Vehicle, known: Mapping[str, float]) -> Vehicle:
    """`known` holds those of the longitudinal values that are not merely assumed. The grip scales must be final.

    Brakes of unknown strength grow with a grip above the usual.
    """
    values, friction = longitudinal_values(vehicle) | dict(known), known.get("braking_friction")
    front_load = braking_share(
        vehicle["cg_to_rear_axle"], vehicle["cg_height"] * (friction or 1), wheelbase_of(vehicle)
    )
    scale = front_load * vehicle["grip_scale_front"] + (1 - front_load) * vehicle["grip_scale_rear"]
    tyre = {"PKX1": values["slip_stiffness"]} | ({"PDX1": friction / scale} if friction else {})
    gain = values["brake_gain"] * (1 if "brake_gain" in known else max(friction or scale, 1))
    share = min(max(values["brake_front_share"], _LEAST_BRAKE), 1 - _LEAST_BRAKE)
    gains = {"brake_gain_front": gain * share / 2, "brake_gain_rear": gain * (1 - share) / 2}
    changed = vehicle.changed({key: gain for key, gain in gains.items() if key in vehicle.assumed} | {"tyre": tyre})
    return replace(changed, assumed=changed.assumed if "brake_gain" in known else vehicle.assumed)
