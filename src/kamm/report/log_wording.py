"""A log and a fit in words, for the terminal and the reports alike."""

from collections.abc import Mapping

import numpy as np

from kamm.analysis.fitting.outcome import Fit
from kamm.analysis.fitting.quantities import MAIN, Estimate
from kamm.analysis.logs.drive import COMPARED
from kamm.files.log_sensors import LOG_SENSORS
from kamm.files.logs.channels import SIGNALS, WHEEL_SPEEDS
from kamm.files.logs.log import Log
from kamm.files.logs.spikes_and_gaps import usual_step
from kamm.files.units import DEGREE
from kamm.report.display import formatted, listed, title_of, words

CHANNEL_HEADER = ("Signal", "Column", "Unit", "Spikes")
COLUMN_HEADER = ("No.", "Column", "Unit", "Source", "Signal", "Read as")
ESTIMATE_HEADER = ("", "Value", "95 % interval", "")


def channel_rows(log: Log) -> list[list[str]]:
    def unit(signal: str, stated: str) -> str:
        return stated or f"{'rad/s' if signal in WHEEL_SPEEDS else SIGNALS[signal].unit} (not stated)"

    return [
        [signal, str(source), unit(signal, source.unit), str(log.spikes.get(signal, ""))]
        for signal, source in log.sources.items()
    ]


def _span(log: Log, signal: str) -> str:
    name = signal if signal in log else signal.replace("wheel_speed", "rim_speed")
    if name not in log or np.isnan(log[name]).all():
        return ""
    low, high = float(np.nanmin(log[name])), float(np.nanmax(log[name]))
    if name in WHEEL_SPEEDS:
        return f"{low:.4g} rad/s to {high:.4g} rad/s"
    return f"{formatted(low, SIGNALS[signal].unit)} to {formatted(high, SIGNALS[signal].unit)}"


def column_rows(log: Log) -> list[list[str]]:
    """Every column of the file, with the signal that it gives."""
    rows = [[str(place), text, unit, origin, "", ""] for place, (text, _, unit, origin) in enumerate(log.columns, 1)]
    for (signal, source), (_, _, unit, _) in zip(log.sources.items(), channel_rows(log), strict=True):
        row = rows[source.place]
        row[2], row[4:] = unit, ["-" * (source.sign < 0) + signal, _span(log, signal)]
    return rows


def extent_sentence(log: Log) -> str:
    if not log.signals:
        return "No signal can be read yet."
    time = log["time"]
    return f"{len(time)} rows over {time[-1] - time[0]:.4g} s, at {1 / usual_step(time):.4g} Hz."


def _figure(value: float, unit: str) -> str:
    if unit == "N.m/Pa":
        return f"{float(f'{value * 1e5:.4g}'):.10g} N m/bar"
    if unit == "rad":
        return f"{value / DEGREE:.3f} deg"
    return f"{float(f'{value:.4g}'):.10g}" + f" {unit.replace('.', ' ')}" * (unit != "1")


def _estimate_row(name: str, estimate: Estimate) -> list[str]:
    figure = _figure(estimate.value, estimate.unit)
    interval = (
        "" if estimate.uncertainty is None else f"± {_figure(float(f'{estimate.uncertainty:.2g}'), estimate.unit)}"
    )
    return [
        title_of(name),
        f"({figure})" if estimate.status == "uncertain" else figure,
        interval,
        estimate.status + f": {estimate.reason}" * bool(estimate.reason),
    ]


def estimate_rows(fit: Fit) -> list[list[str]]:
    return [_estimate_row(name, estimate) for name, estimate in fit.estimates.items()]


def error_header(fit: Fit) -> list[str]:
    return ["RMS error", f"held out, from {fit.held_out_from:.0f} s", "final fit, whole log"]


def error_rows(fit: Fit) -> list[list[str]]:
    columns: list[Mapping[str, float]] = [fit.held_out_errors, fit.errors]
    return [
        [title_of(name), *(formatted(errors.get(name), COMPARED[name]) for errors in columns)] for name in fit.errors
    ]


def undetermined_sentence(fit: Fit) -> str:
    names = [words(name) for name in fit.undetermined if name in MAIN]
    marks = " or ".join(sorted({fit.estimates[name].status for name in fit.undetermined if name in MAIN}))
    return (
        f"Not determined, and marked as {marks}: {listed(names)}."
        if names
        else "The log determines all the main values."
    )


def _fault(name: str, value: float) -> str:
    if name.endswith("_delay"):
        return f"{words(name)} {1000 * value:.0f} ms"
    if name.endswith("_position"):
        return f"{words(name)} {abs(value):.2f} m {'ahead of' if value > 0 else 'behind'} the centre of gravity"
    if name.endswith("_height"):
        return f"{words(name)} {value:.2f} m over the roll axis"
    if name == "ay_gain":
        return f"ay gain {value:.3f}" + f", as from a roll of {(value - 1) / DEGREE:.1f} deg per g" * (value > 1)
    return f"{words(name)} {formatted(value, COMPARED[name.partition('_bias')[0]])}"


def sensor_sentence(fit: Fit) -> str:
    faults = [
        _fault(name, value)
        for name, value in fit.sensor_faults.items()
        if value and (name not in LOG_SENSORS or name in fit.vehicle.log_sensors)
    ]
    return f"Allowed for in the sensors: {'; '.join(faults) or 'nothing'}."


def stop_sentences(fit: Fit) -> list[str]:
    if fit.stop is None:
        return []
    time, measured, simulated, keys = fit.stop
    return [
        f"The stop from {formatted(keys['speed'], 'm/s')} at {time:.1f} s took {measured:.1f} m. With the same pedal "
        f"and its ABS, the fitted vehicle takes {simulated:.1f} m ({simulated / measured - 1:+.1%})."
    ]
