"""What a fit gives back, and its vehicle file."""

import textwrap
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import tomli_w

from kamm.analysis.fitting.quantities import LONGITUDINAL, QUANTITIES, Estimate
from kamm.analysis.fitting.stops import Stop
from kamm.analysis.fitting.typical_vehicle import TYRE
from kamm.errors import looked_up
from kamm.files.input_files import sparing
from kamm.files.interfaces import group
from kamm.files.log_sensors import LOG_SENSORS
from kamm.files.logs.log import Log
from kamm.files.tyres import load_tyre
from kamm.files.vehicles import FORMAT, Vehicle
from kamm.files.writing import check_file, write_files
from kamm.showing import Shown


def _rounded(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):.10g}"


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Shown):
    """The fitted `vehicle`, and the `estimates` by name; `fit["yaw_inertia"]` is a value in SI.

    `held_out_errors` are the RMS errors from `held_out_from` seconds on, of a fit to the log before that time. `errors`
    are those of the final fit, which uses the whole log. `sensor_faults` are the biases, gains, delays and places
    found in its channels. `log` is all the `logs` in one. `stop` compares the hardest stop of a log that has
    the brake's pressure or torque with that of the fitted vehicle.
    """

    vehicle: Vehicle
    log: Log
    method: str
    estimates: dict[str, Estimate]
    errors: dict[str, float]
    held_out_errors: dict[str, float]
    held_out_from: float
    sensor_faults: dict[str, float]
    warnings: list[str]
    notes: list[str]
    logs: tuple[Log, ...] = ()
    stop: Stop | None = None

    def __getitem__(self, name: str) -> float:
        return looked_up(self.estimates, name, "estimate").value

    def __repr__(self) -> str:
        values = ", ".join(f"{name} {estimate.value:.4g}" for name, estimate in self.estimates.items())
        return f"<Fit to {self.log.name}: {values}>"

    @property
    def undetermined(self) -> list[str]:
        """The names of the values that the log cannot determine."""
        return [name for name, estimate in self.estimates.items() if estimate.status in ("assumed", "uncertain")]

    def _remark(self, key: str) -> str:
        if key in LOG_SENSORS:
            return LOG_SENSORS[key].meaning
        quantities = QUANTITIES | LONGITUDINAL
        if names := [name for name in self.estimates if quantities[name].key == key]:
            return ", ".join(map(self._described, names))
        if key == "grip_share":
            return "as in the fit"
        return "assumed" if key in self.vehicle.assumed or key.isupper() else "given"

    def _described(self, name: str) -> str:
        estimate = self.estimates[name]
        figure = (
            f"{_rounded(estimate.value, 4)}"
            + (f" +- {_rounded(estimate.uncertainty, 2)}" if estimate.uncertainty else "")
            + f" {estimate.unit}" * (estimate.unit != "1")
        )
        return f"{estimate.status}: {name} {figure}" + f"; {estimate.reason}" * bool(estimate.reason)

    def _lines(self, values: dict[str, float]) -> list[str]:
        return [f"{key} = {value:.6g}  # {self._remark(key)}" for key, value in values.items()]

    def toml(self) -> str:
        """The text of the vehicle file."""
        vehicle, generic = self.vehicle, load_tyre(TYRE).values
        errors = ", ".join(f"{name} {error:.3g}" for name, error in self.held_out_errors.items())
        about = [
            "Written by kamm fit. Values are in SI, and intervals hold with 95 %. "
            f"RMS errors on data that was not fitted: {errors or 'none'}.",
            "Keys that are not listed have their defaults, which are assumptions too.",
            *self.warnings,
        ]
        lines = [f"# {line}" for text in about for line in textwrap.wrap(text, 120)]
        head = {"format": FORMAT, "description": vehicle.description, "assumed": list(vehicle.assumed)}
        lines += tomli_w.dumps(head).splitlines()
        keys = sorted(
            (key for key in group("vehicle").by_name if key in vehicle.stated), key=lambda key: key in vehicle.assumed
        )
        lines += ["", *self._lines({key: vehicle.stated[key] for key in keys})]
        lines += [
            "",
            "[tyre]",
            f'file = "{TYRE}"',
            *self._lines({key: value for key, value in vehicle.tyre.values.items() if value != generic[key]}),
        ]
        for name, values in vehicle.components.items():
            lines += ["", "# Only kamm replay reads these.", f"[components.{name}]", *self._lines(dict(values))]
        if vehicle.log_sensors:
            lines += ["", "# A replay reads the vehicle through these sensors.", "[log_sensors]"]
            lines += self._lines(dict(vehicle.log_sensors))
        return "\n".join(lines) + "\n"

    def save(self, out: str | PathLike[str]) -> Path:
        """Write the vehicle file to `out`."""
        with sparing([log.path for log in (self.log, *self.logs) if log.path]):
            path = check_file(out)
            write_files({path: self.toml().encode(errors="replace")})
        return path
