"""The Gymnasium environment. Its id, for `gymnasium.make`, is kamm/Scenario-v0."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from os import PathLike
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from kamm.errors import InputError, SimulationError, nearest
from kamm.files.arrays import Array
from kamm.files.interfaces import WHEELS
from kamm.files.values import checked_quantity
from kamm.files.vehicles import Vehicle
from kamm.manoeuvres.loading import Given, flattened, read_keys, scenario_from
from kamm.manoeuvres.scenario import Scenario
from kamm.master.result import Result
from kamm.master.simulation import Simulation
from kamm.master.snapshots import SavedState
from kamm.studies.search.space import make_space
from kamm.studies.sweeps.plan import draw_of

ID, _ENTRY = "kamm/Scenario-v0", "kamm.studies.learning.environment:environment"
_LARGEST = 1e10  # of an observation; Gymnasium wants a finite bound
_STEERING = 0.1  # rad at the road wheels, for an actuator beside the driver

if ID not in gymnasium.registry:
    gymnasium.register(ID, _ENTRY)


def _usual_ranges(vehicle: Vehicle) -> dict[str, tuple[float, float]]:
    pressure, torque = (0.0, vehicle["max_brake_pressure"]), (0.0, vehicle["max_drive_torque"])
    lock = vehicle["max_road_wheel_angle"] * vehicle["steering_ratio"]
    return {
        **dict.fromkeys(("brake_command", "brake_request", "brake_pedal_pressure"), pressure),
        **dict.fromkeys(("drive_torque_demand", "drive_torque_limit"), torque),
        **dict.fromkeys(("added_steer_angle", "rear_steer_angle"), (-_STEERING, _STEERING)),
        "steering_wheel_angle": (-lock, lock),
    }


def _signals(what: str, name: str, known: Sequence[str]) -> list[str]:
    if name in known:
        return [name]
    if set(wheels := [f"{name}_{wheel}" for wheel in WHEELS]) <= set(known):
        return wheels
    raise InputError(f"{what}: there is no signal '{name}'{nearest(name, known)}")


class _Episode(Simulation):
    """It goes back to time 0 by its FMUs' saved states, which is much quicker than setting it up anew."""

    _first: SavedState | None = None

    def keep_start(self) -> None:
        with suppress(InputError):
            self._first = self.save()

    def restart(self) -> bool:
        """False if it cannot: no start was kept, or an FMU has failed."""
        if self._first is None or self._rig.failed:
            return False
        try:
            self.restore(self._first)
        except InputError:
            return False
        return True

    def unit_of(self, name: str) -> str:
        return self._rig.wiring.signals[name].unit

    def is_read(self, name: str) -> bool:
        return bool(self._rig.wiring.readers.get(name))

    @property
    def tick(self) -> float:
        return self._tick

    @property
    def ended(self) -> bool:
        """By an end condition, and not by the time limit."""
        return bool(self._loop.tick == self._loop.last_tick)


def _started(scenario: Scenario) -> _Episode:
    if type(scenario).start is not Scenario.start:
        scenario.start().close()  # a series says here that it cannot be stepped
    scenario = scenario.prepared()
    system = scenario.system()
    return _Episode(system, scenario, True, scenario.time_limit(), partial(scenario.judge, system=system))


class ScenarioEnv(gymnasium.Env):
    """See `kamm.environment`. `observation_names` and `action_names` say what the elements of the arrays are.

    An end condition or a failed simulation terminates an episode, and the scenario's duration truncates it. The last
    step's info holds the `metrics`, and an `error` if there was one.
    """

    def __init__(
        self,
        scenario: str | PathLike[str],
        observations: Iterable[str],
        actions: Mapping[str, Any] | Sequence[str],
        action_step: float | str,
        reward: Callable[..., float] | None,
        vary: Mapping[str, Any] | None,
        **keys: Any,
    ) -> None:
        own = {"observations": observations, "actions": actions, "action_step": action_step, "reward": reward}
        self.spec = EnvSpec(ID, _ENTRY, kwargs={"scenario": scenario, **own, "vary": vary, **keys})
        self._fixed = {"record": ()} | read_keys(scenario, keys).values
        usual = scenario_from(Given(self._fixed))
        self._space, self._reward = make_space(usual, vary or {}), reward
        self._keys: dict[str, Any] = {}
        self._over = True
        self.simulation = _started(usual)
        self.simulation.keep_start()
        known = ["time", *self.simulation.signals]
        self.observation_names = [each for name in observations for each in _signals("observations", name, known)]
        ranges = self._ranges(actions, usual.vehicle)
        self.action_names = list(ranges)
        if not (ranges and self.observation_names):
            raise InputError("an environment needs at least one observation and one action")
        self._ends = list(ranges.values())
        self._step = checked_quantity("action_step", action_step, "s", 1e-6, 1e4)
        if abs((ticks := self._step / self.simulation.tick) - max(round(ticks), 1)) > 1e-6:
            raise InputError(f"action_step must be a multiple of the scenario's step, {self.simulation.tick:g} s")
        self.observation_space = gymnasium.spaces.Box(-_LARGEST, _LARGEST, (len(self.observation_names),), np.float32)
        self.action_space = gymnasium.spaces.Box(-1, 1, (len(ranges),), np.float32)

    def _ranges(self, actions: Mapping[str, Any] | Sequence[str], vehicle: Vehicle) -> dict[str, tuple[float, float]]:
        ranges, usual = {}, _usual_ranges(vehicle)
        for name in actions:
            ends = actions[name] if isinstance(actions, Mapping) else None
            for signal in _signals("actions", name, self.simulation.signals):
                if not self.simulation.is_read(signal):
                    raise InputError(f"actions: no component reads '{signal}', so setting it would do nothing")
                if (given := usual.get(name, usual.get(name[:-3])) if ends is None else ends) is None:
                    raise InputError(f"actions: '{name}' has no usual range; give one, as in {{'{name}': (0, 1)}}")
                draw = draw_of(f"actions: {name}", given, self.simulation.unit_of(signal))
                if draw.choices:
                    raise InputError(f"actions: {name} takes a range (low, high)")
                ranges[signal] = draw.low, draw.high
        return ranges

    def _observation(self) -> Array:
        simulation = self.simulation
        return np.array([simulation[name] for name in self.observation_names], np.float32)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        """`options` are scenario keys for this episode. The info has them under `keys`, with the drawn ones."""
        super().reset(seed=seed)
        keys = self._space.keys(self.np_random.random(len(self._space.axes))) | flattened(options or {})
        if keys or self._keys or not self.simulation.restart():
            self._over = True
            self.simulation.close()
            self.simulation, self._keys = _started(scenario_from(Given(self._fixed | keys))), keys
            if not keys:
                self.simulation.keep_start()
        self._over = False
        return self._observation(), {"keys": dict(keys)}

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        simulation, shares = self.simulation, np.asarray(action, float).ravel().tolist()
        if self._over:
            raise InputError("no episode is under way; call reset")
        if len(shares) != len(self._ends):
            raise InputError(f"an action has a value for each of {', '.join(self.action_names)}, not {len(shares)}")
        for name, share, (low, high) in zip(self.action_names, shares, self._ends, strict=True):
            simulation[name] = low if share <= -1 else high if share >= 1 else low + (share + 1) / 2 * (high - low)
        try:
            simulation.step(self._step)
        except SimulationError as error:
            self._over = True
            observation = np.nan_to_num(self._observation()).clip(-_LARGEST, _LARGEST)
            return observation, -1.0, True, False, {"metrics": error.result.metrics, "error": str(error)}
        reward = float(self._reward(simulation)) if self._reward else 0.0
        if not simulation.finished:
            return self._observation(), reward, False, False, {}
        self._over, result = True, simulation.result()
        if not self._reward:
            reward = max(min((criterion.margin for criterion in result.criteria), default=0.0), -1.0)
        return self._observation(), float(reward), simulation.ended, not simulation.ended, {"metrics": result.metrics}

    def result(self) -> Result:
        """The episode so far, as `kamm.run` gives it. Name the signals to keep under the key `record`."""
        return self.simulation.result()

    def close(self) -> None:
        self._over = True
        self.simulation.close()
