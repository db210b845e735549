"""Full braking from a steady circle near the limit (Weber 4.2.3)."""

import math
from typing import Literal, Self

from pydantic import field_validator

from kamm.errors import InputError
from kamm.files.units import GRAVITY
from kamm.manoeuvres.catalogue.braking import Braking
from kamm.manoeuvres.catalogue.sine_steer import SPUN
from kamm.manoeuvres.keys import quantity, setting
from kamm.manoeuvres.measures.phases import Phases, add_deviations
from kamm.manoeuvres.scenario import STEADY_START, Parts, speed_key
from kamm.master.result import Result
from kamm.master.system import Ending

_PRECISION = 0.004  # of the limit
_MOST_KEPT = 4096
_limits: dict[tuple[object, ...], float] = {}  # a sweep asks for the same one again and again


class BrakingInTurn(Braking):
    """Full braking on a circle at 80 % of the cornering limit, with the hand wheel held."""

    name = "braking-in-turn"
    needed_signals = (*Braking.needed_signals, "ay_target")

    speed: float = speed_key(80, low=0.1)
    limit_share: float = quantity(0.8, "1", "Lateral acceleration at the start, over the highest steady one", 0.01, 1)
    direction: Literal["left", "right"] = setting("left", "The way that the circle turns")
    radius: float | None = quantity(
        None, "m", "Radius, positive to the left; by default from limit_share and direction", -1e7, 1e7
    )

    @field_validator("steering")
    @classmethod
    def _is_held(cls, steering: str) -> str:
        if steering != "held":
            raise InputError("in a turn the hand wheel is held")
        return steering

    @field_validator("radius")
    @classmethod
    def _is_not_zero(cls, radius: float | None) -> float | None:
        if radius == 0:
            raise InputError("it must not be 0")
        return radius

    def parts(self) -> Parts:
        """Braking at once, the vehicle is declutched: on ice, no drive could hold a high speed on the circle."""
        circle = {"initial_radius": self.radius or 0, "initial_coasting": self.start_time == 0}
        return super().parts() | {self.plant: circle, "ideal_response": {}}

    def endings(self) -> list[Ending]:
        return [*super().endings(), SPUN]

    def _radius_for(self, acceleration: float) -> float:
        return (1 if self.direction == "left" else -1) * min(self.speed**2 / acceleration, 1e7)

    def _holds(self, acceleration: float) -> bool:
        try:
            with self.changed(radius=self._radius_for(acceleration)).start() as simulation:
                return "load_transfer_ratio" not in simulation.signals or abs(simulation["load_transfer_ratio"]) < 0.999
        except InputError:
            return False

    def cornering_limit(self) -> float:
        """The highest lateral acceleration at which the vehicle alone can be trimmed at this speed, by bisection."""
        bare = self.changed(controllers=(), inputs={}, record=(), **STEADY_START)
        key = (
            self.direction,
            *(
                (member.model, *member.parameters.items())
                for member in bare.members()
                if member.model.kind in ("plant", "environment")
            ),
        )
        if key not in _limits:
            low, high = 0.0, 2 * GRAVITY * max(self.road.sides)
            while bare._holds(high) and high < 100 * GRAVITY:
                low, high = high, 2 * high
            least = _PRECISION * high
            while high - low > _PRECISION * high and high > least:
                middle = (low + high) / 2
                low, high = (middle, high) if bare._holds(middle) else (low, middle)
            if low == 0:
                bare.changed(radius=self._radius_for(high)).start().close()  # raises the reason
                low = high
            if len(_limits) >= _MOST_KEPT:
                _limits.clear()
            _limits[key] = low
        return _limits[key]

    def prepared(self) -> Self:
        return self if self.radius else self.changed(radius=self._radius_for(self.limit_share * self.cornering_limit()))

    def measure_course(self, result: Result, phases: Phases) -> None:
        add_deviations(result, phases)
        result.add_metric("spun", "spun" in result.events)
        result.add_metric("radius", self.radius, "m")
        result.add_metric("initial_ay", math.fabs(result["ay"][0]), "m/s2")
