"""Signal processing that test procedures prescribe."""

import numpy as np

from kamm.files.arrays import Array


def phaseless_low_pass(values: Array, step: float, cutoff: float, poles: int = 12) -> Array:
    """A Butterworth filter run forwards and backwards, with `poles` in both passes together and `cutoff` in Hz.

    It equals scipy.signal.filtfilt away from the ends; importing that takes longer than a whole FMVSS 126 series.
    """
    if len(values) < 4 or cutoff * step >= 0.5:
        return values
    line = np.linspace(values[0], values[-1], len(values))
    periodic = np.concatenate([values - line, (line - values)[-2:0:-1]])
    relative = np.tan(np.pi * np.fft.rfftfreq(len(periodic)) * (1 - 1e-9)) / np.tan(np.pi * cutoff * step)
    return line + np.fft.irfft(np.fft.rfft(periodic) / (1 + relative**poles), len(periodic))[: len(values)]


def first_crossing(time: Array, values: Array, level: float, after: float = -np.inf) -> float | None:
    """The interpolated time at which `values` first rise to `level`."""
    found = np.flatnonzero((values[:-1] < level) & (values[1:] >= level) & (time[1:] > after))
    if not found.size:
        return None
    k = found[0]
    return float(time[k] + (time[k + 1] - time[k]) * (level - values[k]) / (values[k + 1] - values[k]))


def integral(time: Array, values: Array) -> Array:
    """The running integral, by the trapezoidal rule."""
    return np.concatenate([[0.0], np.cumsum(np.diff(time) * (values[1:] + values[:-1]) / 2)])
