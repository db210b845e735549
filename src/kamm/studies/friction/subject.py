"""The vehicle and the tyres that the study is about."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from kamm.analysis.tyres import characteristics, tyre_forces
from kamm.errors import InputError
from kamm.files.tyres import Tyre, load_tyre
from kamm.files.units import GRAVITY, to_si
from kamm.files.vehicles import Vehicle, VehicleLike, load_vehicle, wheelbase_of
from kamm.manoeuvres.loading import flattened, load_scenario
from kamm.manoeuvres.measures.phases import peak_friction

TyreName = str | PathLike[str] | Tyre

MANOEUVRES = ("braking", "sine-steer", "braking-in-turn")
WEBER_TYRES = ("weber-1", "weber-2", "weber-3")
TOP_SPEED = 240 / 3.6
_HIGHEST_TOP_SPEED = 400 / 3.6
_VARIED = ("manoeuvre", "tyre", "speed", "road", "controllers", "friction_source", "duration", "record", "inputs")
_ROADS_OWN = ("road.surface", "road.peak_slip", "road.sliding_share", "road.roughness", "road.seed")
# As printed: the study's dead time (Table 5.1), and for his own car the trail that does not vary (Table 8.6).
_HIS_BRAKES = {"brake_dead_time": 0.001}
HIS_STEERING: dict[str, Any] = {"caster_trail": 0.04, "tyre.LTR": 0}
_SMALLEST_CAR = 1.5  # m of wheelbase; below it a vehicle is a scale model
_PROBE = 0.002


@dataclass(frozen=True)
class Fitted:
    """A tyre with its figures of Table 2.2, under a quarter of the vehicle's weight."""

    tyre: Tyre
    peak_friction: float
    curvature_x: float
    curvature_y: float


@dataclass(frozen=True)
class Subject:
    """`tyres` run from the sharpest peak to the flattest.

    The scales are factors on Weber's speeds and hand-wheel angles.
    """

    vehicle: Vehicle
    tyres: Mapping[str, Fitted]
    keys: Mapping[str, Any]
    speed_scale: float
    steering_scale: float

    @property
    def has_webers_tyres(self) -> bool:
        return tuple(self.tyres) == WEBER_TYRES

    @property
    def middle_tyre(self) -> str:
        return list(self.tyres)[len(self.tyres) // 2]

    @property
    def outer_tyres(self) -> list[str]:
        names = list(self.tyres)
        return list(dict.fromkeys((names[0], names[-1])))


def _fitted(tyre: Tyre, vehicle: Vehicle) -> Fitted:
    fz = vehicle["mass"] * GRAVITY / 4
    figures, around = characteristics(vehicle.tyre, fz), np.array([-_PROBE, 0, _PROBE])
    along = -tyre_forces(vehicle.tyre, fz, slip=-(figures["peak_slip"] + around)).fx
    left, right = (
        tyre_forces(vehicle.tyre, fz, slip_angle=way * (figures["peak_slip_angle"] + around)).fy for way in (1, -1)
    )
    curvature_x, curvature_y = (
        float(np.diff(force, 2)[0]) / (fz * _PROBE**2) for force in (along, np.abs(left - right) / 2)
    )
    return Fitted(tyre, peak_friction(vehicle), curvature_x, curvature_y)


def _named(tyres: Sequence[TyreName]) -> dict[str, Tyre]:
    named: dict[str, Tyre] = {}
    for tyre in map(load_tyre, tyres):
        if tyre not in named.values():
            named[f"{tyre.name} ({len(named) + 1})" if tyre.name in named else tyre.name] = tyre
    return named


def _speed_scale(top_speed: float | str) -> float:
    try:
        speed = to_si(top_speed, "m/s")
    except InputError as error:
        raise InputError(f"top_speed: {error}") from None
    if not 1 <= speed <= _HIGHEST_TOP_SPEED:
        raise InputError(
            f"top_speed must be from 1 m/s to 400 km/h, not {speed:g} m/s; a number without a unit is in m/s"
        )
    return speed / TOP_SPEED


def make_subject(
    vehicle: VehicleLike,
    tyre: TyreName | Sequence[TyreName] | None,
    top_speed: float | str | None,
    keys: Mapping[str, Any],
) -> Subject:
    flat, car = flattened(keys), load_vehicle(vehicle)
    for key in flat:
        if key in (*_VARIED, "vehicle") or (key.startswith(("road.", "inputs.")) and key not in _ROADS_OWN):
            raise InputError(f"the study sets '{key}' itself")
    if load_scenario("braking", vehicle=car, **flat).as_printed:
        flat = _HIS_BRAKES | (HIS_STEERING if vehicle == "sedan" else {}) | flat
    given = (
        [tyre]
        if isinstance(tyre, str | PathLike | Tyre)
        else list(tyre or (WEBER_TYRES if vehicle == "sedan" else [car.tyre]))
    )
    tyres = {}
    for name, loaded in _named(given).items():
        scenarios = [load_scenario(manoeuvre, vehicle=car, tyre=loaded, **flat) for manoeuvre in MANOEUVRES]
        # A fault that all runs share is bad input.
        scenarios[0].changed(controllers=("abs", "esc", "afs")).start().close()
        tyres[name] = _fitted(loaded, scenarios[0].vehicle)
    built, sedan = scenarios[0].vehicle, load_vehicle("sedan")
    wheelbase, his_wheelbase = (wheelbase_of(each) for each in (built, sedan))
    is_model = wheelbase < _SMALLEST_CAR
    usual_scale = math.sqrt(wheelbase / his_wheelbase) if is_model else 1.0
    return Subject(
        car,
        dict(sorted(tyres.items(), key=lambda item: item[1].curvature_x)),
        flat,
        usual_scale if top_speed is None else _speed_scale(top_speed),
        built["steering_ratio"] / sedan["steering_ratio"] if is_model else 1.0,
    )
