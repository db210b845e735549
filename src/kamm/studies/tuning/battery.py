"""The tests of a tuning: what each aims at, and the conditions that it is run in."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kamm.errors import InputError, nearest
from kamm.files.units import DEGREE, GRAVITY
from kamm.files.vehicles import wheelbase_of
from kamm.manoeuvres.catalogue import manoeuvre_class, manoeuvre_names
from kamm.manoeuvres.loading import Given, read_keys, scenario_from
from kamm.manoeuvres.scenario import Scenario
from kamm.master.system import Member, read_by, written_by
from kamm.studies.comparison.comparison import BATTERY
from kamm.studies.stress.envelopes import seed_keys, unaware_of_load
from kamm.verdicts.stability import may_stabilise


class Goal(NamedTuple):
    """A metric to lower, or to raise if `sign` is -1. One that changes by large parts has a small `weight`."""

    metric: str
    sign: int = 1
    weight: float = 1.0


MARGIN = Goal("use of the tightest limit")
_STOP, _SLIDE = Goal("stopping_distance"), Goal("max_sideslip", weight=0.2)
_UPRIGHT = Goal("max_load_transfer_ratio")
_GOALS = {
    "braking": [_STOP],
    "braking-in-turn": [_STOP, _SLIDE],
    "abs-approval": [Goal("adhesion_utilisation", -1)],
    "fmvss-126": [_SLIDE, Goal("lateral_displacement", -1)],
    "sine-with-dwell": [_SLIDE, Goal("lateral_displacement", -1)],
    "sine-steer": [Goal("ay_deviation", weight=0.2)],
    "slalom": [_SLIDE, Goal("mean_speed", -1)],
    "double-lane-change": [Goal("exit_speed", -1)],
    "launch": [Goal("mean_acceleration", -1)],
    "fishhook": [_UPRIGHT],
    "curve-entry": [_UPRIGHT, Goal("max_path_error", weight=0.2)],
    "ride": [Goal("weighted_acceleration"), Goal("dynamic_wheel_load")],
    "skidpad": [Goal("lap_time")],
    "lap": [Goal("lap_time")],
    "powerslide": [Goal("sideslip_error", weight=0.2)],
}
EVERYDAY = "everyday"
_NAMED: dict[str, dict[str, Any]] = {name: test.keys for name, test in BATTERY.items()} | {
    EVERYDAY: {"manoeuvre": "sine-steer"},
    "launch-snow": {"manoeuvre": "launch", "road.mu": 0.3},
    "launch-split": {"manoeuvre": "launch", "road.mu_left": 0.8, "road.mu_right": 0.2},
}
_OF_AN_ABS = ("dry", "wet", "snow", "ice", "split-driver", "dry-to-snow", "snow-to-dry")
_OF_AN_ESC = ("fmvss-126", EVERYDAY)
_OF_BUILT_IN = {
    "abs": (*_OF_AN_ABS, "abs-approval"),
    "tcs": ("launch-snow", "launch-split"),
    "control_allocation": ("dry", "snow", "split-driver", *_OF_AN_ESC),
    "rollover": ("fishhook", "curve-entry", EVERYDAY),
    "skyhook": ("ride",),
    "torque_vectoring": ("skidpad",),
    "drift_assist": ("powerslide",),
}
# A series is too long to be run for every candidate. These single runs stand in for it.
_STAND_INS: dict[str, list[dict[str, Any]]] = {
    "fmvss-126": [{"manoeuvre": "sine-with-dwell"}, {"manoeuvre": "sine-with-dwell", "amplitude": -270 * DEGREE}],
    "abs-approval": [],
}
_LIGHT, _LADEN = (0.0, 0.03), (0.1, 0.25)  # payloads, over the vehicle's mass
_FRICTION, _SPEED, _BRAKES = (0.85, 1.15), (0.6, 1.25), (0.9, 1.1)  # factors
_SLOWER = 0.3  # the speed of a stop goes with this power of the friction
_EVERYDAY_AY = 0.5 * GRAVITY  # if the vehicle did not understeer
_SEEDS = 10**6  # for each stage


@dataclass(frozen=True)
class Test:
    """`keys` are all of its run. `held` are those that the user has set, which no condition changes."""

    name: str
    keys: dict[str, Any]
    scenario: Scenario
    goals: Sequence[Goal]
    held: frozenset[str]

    @property
    def stand_ins(self) -> list[dict[str, Any]] | None:
        return _STAND_INS.get(self.scenario.name)

    def condition(self, random: np.random.Generator, laden: bool, stage: int) -> dict[str, Any]:
        """The keys of one run. The controllers are told neither of the load nor of the brakes."""
        scenario, vehicle = self.scenario, self.scenario.vehicle
        load = random.uniform(*(_LADEN if laden else _LIGHT)) * vehicle["mass"]
        drawn = {"payload_mass": vehicle["payload_mass"] + load}
        drawn |= {key: vehicle[key] * random.uniform(*_BRAKES) for key in ("brake_gain_front", "brake_gain_rear")}
        if self.name in _NAMED and scenario.name in ("braking", "launch"):
            factor = random.uniform(*_FRICTION)
            drawn |= {key: factor * mu for key, mu in self.keys.items() if key.startswith("road.mu")}
            slower = 1 if "speed" in self.held else min(max(scenario.road.sides), 1) ** _SLOWER
            drawn["speed"] = scenario.speed * slower * random.uniform(*_SPEED)
        keys: dict[str, Any] = {key: float(f"{value:.4g}") for key, value in drawn.items()}
        for key in seed_keys(scenario):
            if key not in self.held:
                keys[key] = int(random.integers(_SEEDS)) + (stage + 1) * _SEEDS
        if self.name == EVERYDAY:
            keys["amplitude"] = vehicle["steering_ratio"] * wheelbase_of(vehicle) * _EVERYDAY_AY / scenario.speed**2
        return self.keys | unaware_of_load(scenario, self.keys) | keys


def usual_tests(members: Iterable[Member]) -> list[str]:
    """By what the controllers are, or else by what they read and write."""
    names: list[str] = []
    for member in members:
        reads, writes = read_by([member]), written_by([member])
        own = [*_OF_BUILT_IN.get(member.model.built_in, ())]
        if not own and any(name.startswith("brake_command") for name in writes) and "brake_pedal_pressure" in reads:
            own += () if member.model.built_in else _OF_AN_ABS
        if not own and "drive_torque_limit" in writes and not member.model.built_in:
            own += _OF_BUILT_IN["tcs"]
        if may_stabilise(member):
            own += _OF_AN_ESC
        if not own:
            raise InputError(f"Kamm knows no usual tests for {member.name}; name them under tests")
        names += own
    return names


def _own_keys(name: str) -> dict[str, Any]:
    if name in _NAMED:
        return dict(_NAMED[name])
    if name not in manoeuvre_names() and not Path(name).suffix:
        raise InputError(f"there is no test '{name}'{nearest(name, [*_NAMED, *manoeuvre_names()])}")
    return read_keys(name, {}).values


def make_tests(names: Iterable[str | PathLike[str]], shared: Mapping[str, Any], goal: Goal | None) -> list[Test]:
    """A shared key goes to the tests that have it. `speed` is that of the stops, and of the user's own scenarios."""
    stops = [name for name, keys in _NAMED.items() if keys["manoeuvre"] == "braking"]
    own = {each: _own_keys(each) for name in names for each in (stops if name == "braking" else [fspath(name)])}
    fields = {name: manoeuvre_class(str(keys["manoeuvre"])).model_fields.keys() for name, keys in own.items()}
    tests = []
    for name, keys in own.items():
        absent = set().union(*fields.values()) - fields[name]
        absent |= {"speed"} if (name in _NAMED or name == "abs-approval") and name not in stops else set()
        held = {key: value for key, value in shared.items() if key.partition(".")[0] not in absent}
        if name in _NAMED and (twice := sorted(held.keys() & keys.keys())):
            raise InputError(f"{twice[0]} cannot be set: the test {name} chooses it")
        scenario = scenario_from(Given(keys | held))
        goals = [Goal("final_speed", -1)] if name == EVERYDAY else _GOALS.get(scenario.name, [MARGIN])
        label = name if name in _NAMED or Path(name).stem in (*_NAMED, *own.keys() - {name}) else Path(name).stem
        tests.append(Test(label, keys | held, scenario, [goal] if goal else goals, frozenset(held)))
    if not tests:
        raise InputError("name at least one test, such as dry or fmvss-126")
    return tests
