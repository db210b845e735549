"""The keys that every scenario has, and the few methods that a manoeuvre overrides.

A manoeuvre is a subclass in `catalogue`. A run flows one way: keys, assembly, master, verdict.
"""

from collections.abc import Mapping
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any, ClassVar, Literal, Self, TypeVar

from pydantic import Field, field_validator

from kamm.assembly.members import called, is_file, model_of, settings_key, signals_of, with_needs
from kamm.assembly.setup import Parts, Procedure, Setup
from kamm.assembly.systems import assemble, members_of
from kamm.components.failures import failure_times
from kamm.errors import InputError
from kamm.files.vehicles import Vehicle
from kamm.manoeuvres.driving.paths import DrivingPath
from kamm.manoeuvres.driving.shaped_road import check_plant, laid_along
from kamm.manoeuvres.keys import REQUIRED, Keys, quantity, setting
from kamm.manoeuvres.keys.model_scale import model_scale_notes
from kamm.manoeuvres.keys.road import Road
from kamm.master.controller_classes import class_file, is_controller
from kamm.master.links import links_of
from kamm.master.result import MissingSignal, Result
from kamm.master.simulation import LONGEST_RUN, Simulation
from kamm.master.system import Ending, Member, System, Table, read_by, written_by
from kamm.verdicts import verdict
from kamm.verdicts.wheel_torques import wheel_torque_notes

Other = TypeVar("Other", bound="Scenario")
_STARTS = {"initial_yaw_rate": "start_yaw_rate", "initial_sideslip": "start_sideslip"}
STEADY_START: dict[str, Any] = dict.fromkeys(_STARTS)  # for the runs that find a manoeuvre's own values


def speed_key(km_per_hour: float, low: float = -50, high: float = 150) -> Any:
    return quantity(km_per_hour / 3.6, "m/s", "Speed at the start", low, high)


def controllers_key(*names: str) -> Any:
    return setting(names, "Built-in controllers, Python files or FMUs; [] or 'none' for none")


class Scenario(Keys):
    name: ClassVar[str]
    usual_vehicle: ClassVar[str] = "sedan"
    judges_lift: ClassVar[bool] = False  # the load transfer ratio is listed as a criterion also where no wheel lifts
    drifts: ClassVar[bool] = False  # on purpose
    needed_signals: ClassVar[tuple[str, ...]] = ()  # by `measure`; they are recorded whatever `record` says

    vehicle: Vehicle = setting(
        REQUIRED, "A built-in vehicle or a vehicle file; by default the sedan, unless the scenario is about another"
    )
    plant: str = setting("two_track", "A built-in plant or an FMU file")
    controllers: tuple[str, ...] = controllers_key("abs", "esc")
    hardware: Literal["ideal", "production"] = setting(
        "ideal", "With ideal, controllers read true states and set any pressure; production has a real car's parts"
    )
    hardware_seed: int = Field(default=0, ge=0, lt=2**31, description="Chooses the errors of the production hardware")
    raw_errors: bool = setting(False, "The production sensors start with their whole errors, as before any learning")
    as_printed: bool = setting(False, "Each controller and estimator follows its paper, without Kamm's improvements")
    calibrated_for: Vehicle | None = setting(
        None, "The vehicle that controllers and estimators believe in; by default the true one"
    )
    friction_source: Literal["estimator", "sensor", "fused"] = setting(
        "estimator", "What tells the controllers the friction"
    )
    sensor_preset: Literal["ideal", "weber"] = setting(
        "ideal", "How well the controllers' signals are measured; keys such as sensors.ay_noise go on top"
    )
    failed_actuators: dict[str, float] = setting(
        {}, "Actuators that fail, from the start or as NAME@TIME: brakes, brake_fl, motor, rear_steering, ..."
    )
    road: Road = setting(Road(), "The road's friction and shape")
    speed: float = speed_key(80)
    initial_yaw_rate: float | None = quantity(
        None, "rad/s", "Yaw rate at the start, which need not be steady; by default the manoeuvre's own", -20, 20
    )
    initial_sideslip: float | None = quantity(
        None, "rad", "Sideslip at the start, which need not be steady; by default the manoeuvre's own", -1.3, 1.3
    )
    duration: float | None = quantity(None, "s", "Length of the run; by default the manoeuvre decides", 0, LONGEST_RUN)
    step: float | None = quantity(
        None, "s", "Sample time of the plant, the road and the driver; 1 ms by default", 1e-5, 0.002
    )
    record_step: float = quantity(0.005, "s", "Time between recorded rows", 1e-5, 1000)
    record: tuple[str, ...] | None = setting(
        None, "The signals to keep, besides those that the metrics need; by default all"
    )
    inputs: dict[str, Any] = setting({}, "Signals given over time, which replace the outputs of the same name")
    wiring: dict[str, dict[str, Any]] = setting(
        {}, "By component and variable: the signal's name, or a table of signal, unit, gain, offset or value"
    )
    settings: dict[str, dict[str, Any]] = setting(
        {}, "By component: its parameters. Written as abs.gain, or as a table [abs]"
    )

    @field_validator("controllers", "record", mode="before")
    @classmethod
    def _as_names(cls, value: Any) -> Any:
        if isinstance(value, str):
            value = [name.strip() for name in value.split(",") if name.strip()]
        if isinstance(value, PathLike) or is_controller(value):
            value = [value]
        if isinstance(value, list | tuple):
            value = [class_file(each) if is_controller(each) else each for each in value]
            return [fspath(name) if isinstance(name, PathLike) else name for name in value if name != "none"]
        return value

    @field_validator("failed_actuators", mode="before")
    @classmethod
    def _as_failure_times(cls, value: Any) -> dict[str, float]:
        return failure_times(value)

    @field_validator("plant", mode="before")
    @classmethod
    def _is_plant(cls, value: Any) -> Any:
        if isinstance(value, str | PathLike):
            model_of(value := fspath(value), "plant")
        return value

    @field_validator("controllers")
    @classmethod
    def _are_controllers(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(with_needs(names))

    @classmethod
    def summary(cls) -> str:
        return (cls.__doc__ or "").strip().splitlines()[0]

    # What a manoeuvre overrides

    def parts(self) -> Parts:
        """The driver, and the parameters that the manoeuvre sets in any component, by the component's name."""
        return {}

    def planned_inputs(self) -> dict[str, Table]:
        """The manoeuvre's own signals over time. The user's `inputs` go on top."""
        return {}

    def rewiring(self) -> dict[str, dict[str, str]]:
        """By component and input: the signal that feeds it in this manoeuvre. The user's `wiring` goes on top."""
        return {}

    def centre_line(self) -> DrivingPath | None:
        """The road's, where it is neither straight nor the circle that the plant starts on."""
        return None

    def endings(self) -> list[Ending]:
        return []

    def input_files(self) -> list[Path]:
        """The tables that it reads, which its result must not replace."""
        return [value for _, value in (*self, *self.road) if isinstance(value, Path)]

    def usual_duration(self) -> float:
        """The time limit when `duration` is not given."""
        return 10.0

    def measure(self, result: Result) -> None:
        """Add the manoeuvre's metrics and criteria. The run may have been cut short."""

    def prepared(self) -> Self:
        """With the keys filled in that take a run of their own to find."""
        return self

    # The keys as the later stages take them

    @classmethod
    def settings_key(cls, title: str) -> str:
        return settings_key(title, cls.model_fields)

    def _chosen_start(self) -> dict[str, float]:
        """The plant's parameters for it. One from elsewhere may have its own linked to them."""
        chosen: dict[str, float] = {}
        linked = set()
        if is_file(self.plant):
            model = model_of(self.plant)
            linked = {link.signal for link in links_of(model, self.wiring.get(model.name, {})).values()}
        for key, parameter in _STARTS.items():
            if (value := getattr(self, key)) is None:
                chosen |= {parameter: 0.0} if parameter in linked else {}
            elif parameter in linked or parameter in model_of(self.plant).parameters:
                chosen[parameter] = value
            else:
                advice = (
                    f"under wiring, link its parameter to '{parameter}'" if is_file(self.plant) else "it never turns"
                )
                raise InputError(f"{key}: the plant {model_of(self.plant).name} cannot start from it; {advice}")
        return chosen

    def setup(self) -> Setup:
        parts: Parts = {self.plant: {"initial_speed": self.speed, **self.road.slip_curve()}}
        parts |= {name: {} for name in self.controllers}
        for name, parameters in self.parts().items():
            parts[name] = parts.get(name, {}) | parameters
        parts[self.plant] |= self._chosen_start()
        tables = {}
        if self.road.shaping_keys():
            plant = called(parts)[self.plant]
            check_plant(self.road, plant, signals_of(self.plant, self.wiring.get(plant, {}))[0])
            radius = parts[self.plant].get("initial_radius", 0)
            parts["road_profile"], tables["road_profile"] = laid_along(self.road, radius, self.centre_line())
        return Setup(
            vehicle=self.vehicle,
            believed=self.calibrated_for or self.vehicle,
            plant=self.plant,
            parts=parts,
            keys=vars(self),
            given=self.model_fields_set,
            step=self.step,
            production=self.hardware == "production",
            settings=self.settings,
            wiring=self.wiring,
            inputs=self.inputs,
            rewiring=self.rewiring(),
            tables=tables,
        )

    def members(self) -> list[Member]:
        return members_of(self.setup())

    def system(self) -> System:
        setup, needed = self.setup(), (*self.needed_signals, *verdict.SIGNALS)
        return assemble(setup, Procedure(self.planned_inputs(), self.endings(), self.record, needed, self.record_step))

    def plant_is_linear(self) -> bool:
        """Its load transfer ratio goes on past 1, and tells by how much the vehicle fails."""
        return "run_past_lift" in model_of(self.plant).can

    def time_limit(self) -> float:
        return self.usual_duration() if self.duration is None else self.duration

    # A run

    def start(self, record_open_inputs: bool = False) -> Simulation:
        scenario = self.prepared()
        system = scenario.system()
        judge = partial(scenario.judge, system=system)
        return Simulation(system, scenario, record_open_inputs, scenario.time_limit(), judge)

    def run(self) -> Result:
        with self.start() as simulation:
            if self.duration is not None:
                simulation.require_room(self.duration)
            return simulation.run()

    def judge(self, result: Result, system: System | None = None) -> None:
        system = system or self.system()
        result.notes += model_scale_notes(self, self.name, self.vehicle)
        result.notes += wheel_torque_notes(result, self.vehicle)
        if not self.road.slip_curve().keys() <= system.members[0].model.parameters.keys():
            result.notes.append("This plant takes the surface's friction, but not its slip curve.")
        try:
            self.measure(result)
        except MissingSignal as error:
            raise InputError(f"{self.name} cannot be measured with this plant: {error.args[0]}") from None
        left, right = self.road.sides
        two_sides = left != right or (
            "steer" not in system.members[0].model.can and "initial_radius" in self.parts().get(self.plant, {})
        )
        expected = verdict.Expectations(
            self.vehicle, self.speed, two_sides, self.judges_lift, self.drifts, self.road.is_uneven
        )
        verdict.judge(result, system, expected)

    def baseline(self) -> Result | None:
        return self.without_controllers().run() if self.controllers else None

    def without_controllers(self) -> Self:
        """Inputs and recorded signals that went with the controllers are left out too."""
        bare = self.changed(controllers=(), inputs={})
        members = bare.members()
        read = read_by(members)
        written = written_by(members)
        inputs = {name: given for name, given in self.inputs.items() if name in read}
        return bare.changed(
            inputs=inputs, record=self.record and tuple(name for name in self.record if name in written)
        )

    def changed(self, **values: Any) -> Self:
        """A copy with other values, which are taken as they are: in SI, and unchecked."""
        return self.model_copy(update=values)

    def as_manoeuvre(self, manoeuvre: type[Other], **values: Any) -> Other:
        """Another manoeuvre with the keys that the two share."""
        shared: Mapping[str, Any] = {key: value for key, value in self if key in manoeuvre.model_fields}
        return manoeuvre.model_construct(self.model_fields_set | set(values), **{**shared, **values})
