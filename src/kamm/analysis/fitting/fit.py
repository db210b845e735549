"""The steps of a fit."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from kamm.analysis.fitting.determination import Determination, determine, out_of_reach
from kamm.analysis.fitting.longitudinal import Longitudinal, fit_longitudinal
from kamm.analysis.fitting.outcome import Fit
from kamm.analysis.fitting.plausibility import POOR, warnings_of
from kamm.analysis.fitting.quantities import (
    INTERVAL,
    LONGITUDINAL,
    PEDALS,
    QUANTITIES,
    STRAIGHTEST_CURVATURE,
    Estimate,
    judged,
    longitudinal_values,
    scale_of,
    unknowns_of,
    with_brakes,
    with_values,
)
from kamm.analysis.fitting.search import linear_values, solve_linear, solve_nonlinear
from kamm.analysis.fitting.steering import fit_steering
from kamm.analysis.fitting.stops import hardest_stop
from kamm.analysis.fitting.task import GENTLE, Progress, Task
from kamm.analysis.fitting.typical_vehicle import typical_vehicle
from kamm.analysis.fitting.unknowns import Values
from kamm.analysis.logs.checks import against_simulation, checked_log
from kamm.analysis.logs.joining import joined
from kamm.analysis.logs.replay import log_for
from kamm.errors import InputError, nearest
from kamm.files.interfaces import Variable, group
from kamm.files.locating import input_path
from kamm.files.log_sensors import LOG_SENSORS
from kamm.files.logs.channel_map import Channels, Dbcs
from kamm.files.logs.log import Log
from kamm.files.values import Quantity, checked_values
from kamm.files.vehicles import Vehicle

LogLike = str | PathLike[str] | Log

METHODS = ("nonlinear", "linear")
_SETTABLE = {
    name: Variable(name, 0, "1", "", None, low, high)
    for name, low, high in (("slip_stiffness", 1, 200), ("braking_friction", 0.03, 5))
}
_GUIDED = (
    "The log reaches the limit, where small errors grow, so the vehicle was guided along the measured motion while it "
    "was fitted. The RMS errors are those of a free replay, which may leave the log."
)


def _given_values(keys: dict[str, Any], name: str) -> tuple[Vehicle, Values]:
    """The typical vehicle with the user's keys, and the unknowns that those fix."""
    vehicle_keys = group("vehicle").by_name
    settable = [*QUANTITIES, *_SETTABLE, *LOG_SENSORS]
    own = {key: keys.pop(key) for key in list(keys) if key in settable and key not in vehicle_keys}
    for key in keys:
        if key not in vehicle_keys:
            raise InputError(f"unknown key '{key}'{nearest(key, [*vehicle_keys, *settable])}")
    vehicle = typical_vehicle(name, keys)
    ranges = {
        key: Variable(key, 0, QUANTITIES[key].unit, "", None, unknown.low, unknown.high)
        for key, unknown in unknowns_of(vehicle).items()
    }
    by_key = {
        name: vehicle[quantity.key] * scale_of(name, vehicle)
        for name, quantity in QUANTITIES.items()
        if quantity.key in keys
    }
    by_key |= {name: value for name, value in longitudinal_values(vehicle).items() if LONGITUDINAL[name].key in keys}
    return vehicle, by_key | checked_values(own, ranges | _SETTABLE | LOG_SENSORS)


def _fitted_steering(task: Task, log: Log, estimates: dict[str, Estimate]) -> Vehicle:
    """Adds the ratio where the log has both steering angles."""
    if estimates["steering_ratio"].status == "given" or log.steering != "road_wheel_angle":
        return task.vehicle
    steering = fit_steering(log, task.vehicle) if "steering_wheel_angle" in log else None
    if steering is None or steering.spread > QUANTITIES["steering_ratio"].tolerance:
        estimates["steering_ratio"] = replace(
            estimates["steering_ratio"], reason="the log has no hand-wheel angle that shows it"
        )
        return task.vehicle
    estimates["steering_ratio"] = Estimate(steering.ratio, "1", "fitted", INTERVAL * steering.spread * steering.ratio)
    compliant = steering.stiffness is not None and "steering_stiffness" in task.vehicle.assumed
    return task.vehicle.changed({"steering_stiffness": steering.stiffness}) if compliant else task.vehicle


def _estimates(task: Task, result: Determination, linear: bool) -> dict[str, Estimate]:
    """With those that were never looked for."""

    def unsought(name: str) -> Estimate:
        reason = "the linear method does not fit it" if linear else out_of_reach(task)
        reason = "the log's speed hardly changes" if task.steady and name in PEDALS else reason
        if name in task.given:
            return Estimate(task.given[name], QUANTITIES[name].unit, "given")
        return Estimate(task.typical[name], QUANTITIES[name].unit, "assumed", None, reason)

    return {name: result.estimates.get(name) or unsought(name) for name in QUANTITIES}


def _vehicle(task: Task, log: Log, estimates: dict[str, Estimate], values: Values) -> Vehicle:
    steered = _fitted_steering(task, log, estimates)
    vehicle = with_values(steered, {name: estimate.value for name, estimate in estimates.items()})
    assumed = [
        quantity.key
        for name, quantity in QUANTITIES.items()
        if estimates[name].status == "assumed" and quantity.key in vehicle.values
    ]
    sensors = {name: values[name] for name, key in LOG_SENSORS.items() if values.get(name, key.start) != key.start}
    return replace(vehicle, assumed=(*assumed, "tyre", *vehicle.assumed), log_sensors=sensors)


def _along_the_road(log: Log, vehicle: Vehicle, given: Values, keys: dict[str, Any]) -> tuple[Longitudinal, Vehicle]:
    """It goes first, since the drag moves load to the rear. The typical vehicle is then built round its findings."""
    found = fit_longitudinal(log, vehicle, given, longitudinal_values(vehicle))
    declared = group("vehicle").by_name
    possible = {key: value for key, value in found.keys.items() if declared[key].low <= value <= declared[key].high}
    if "wheel_radius" in possible and not 0.5 < possible["wheel_radius"] / vehicle["wheel_radius"] < 2:
        del possible["wheel_radius"]  # a wrong unit, of which a warning tells
    return found, _given_values(possible | keys, vehicle.name)[0]


def _is_gentle(task: Task) -> bool:
    """In very gentle driving, wind and the road's camber would shape the vehicle more than its tyres do."""
    if task.peak_ay >= GENTLE:
        return False
    return task.relative(task.errors(linear_values(task, task.scored)[0], task.scored)) > POOR / 2


def fit(
    log: LogLike | Sequence[LogLike],
    channels: Channels = None,
    method: str = "nonlinear",
    trust_channels: bool = False,
    progress: Progress | None = None,
    dbc: Dbcs = None,
    rate: Quantity | None = None,
    **keys: Any,
) -> Fit:
    """Identify a vehicle from `log`, or from a list of its logs. Only the result's `save` writes a file.

    `keys` are what is known: `mass`, `cg_to_front_axle` and `cg_to_rear_axle`, any other vehicle key, and any value of
    the vehicle or its sensors that would otherwise be fitted. `channels`, `dbc` and `rate` are as for `read_log`.
    `trust_channels` goes on although they seem to contradict each other. `method` is "nonlinear" or "linear".
    `progress` is called with the stage's name after each simulation.
    """
    if method not in METHODS:
        raise InputError(f"there is no method '{method}'{nearest(str(method), METHODS)}")
    named = [log] if isinstance(log, str | PathLike | Log) else list(log)
    if not named:
        raise InputError("a fit needs at least one log")
    name = (Path(named[0].name) if isinstance(named[0], Log) else input_path(named[0], "the log")).stem
    vehicle, given = _given_values(dict(keys), name)
    logs = [
        log_for(each, channels, vehicle["wheel_radius"] if "wheel_radius" in keys else None, dbc, rate)
        for each in named
    ]
    if lacking := [each.name for each in logs if "yaw_rate" not in each]:
        raise InputError(
            f"{lacking[0]}: a fit needs the yaw rate; "
            "name its column with --channel yaw_rate=COLUMN:UNIT, as in yaw_rate=gyro_z:deg/s"
        )
    doubts = [doubt for each in logs for doubt in checked_log(each, vehicle, trust_channels, places_known=False)]
    read = joined(logs)

    along, vehicle = _along_the_road(read, vehicle, given, keys)

    task = Task(read, vehicle, given, progress or (lambda _: None))
    if gentle := _is_gentle(task):
        task.free = [name for name in task.free if name in ("steering_ratio", "steering_offset") or "_bias" in name]
    if method == "linear":
        straight = {
            "tyre_curvature": STRAIGHTEST_CURVATURE,
            "relaxation_length": task.unknowns["relaxation_length"].low,
        }
        task.typical |= straight | dict.fromkeys(PEDALS, 0.0) | given
    solution = (solve_linear if method == "linear" else solve_nonlinear)(task)
    result = determine(task, solution, gentle)
    estimates = _estimates(task, result, method == "linear" and not gentle)
    fitted = _vehicle(task, read, estimates, result.values)
    estimates |= along.estimates
    known = {name: each.value for name, each in along.estimates.items() if each.status != "assumed"}
    fitted = with_brakes(fitted, {name: given[name] for name in _SETTABLE if name in given} | known)

    simulated, held_out = task.simulated(result.values), task.scored & ~task.training
    warnings = [*warnings_of(task, solution.kind, solution.values, result._replace(estimates=estimates))]
    if solution.kind != "guided":
        warnings += against_simulation(task.drive.log, simulated, task.scored)
    return Fit(
        replace(fitted, description=f"Fitted to {read.name} by the {method} method"),
        read,
        method,
        {name: judged(name, estimate) for name, estimate in estimates.items()},
        task.drive.errors(simulated, task.scored),
        task.errors(result.first, held_out),
        float(task.drive.log["time"][held_out][0]),
        {name: value for name, value in result.values.items() if name not in QUANTITIES},
        warnings,
        [*task.drive.notes, *doubts, *along.notes, *[_GUIDED] * (solution.kind == "guided")],
        tuple(logs),
        hardest_stop(read, fitted, known.get("brake_torque_factor", 1.0)),
    )
