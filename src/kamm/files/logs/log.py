"""A measured log, read and cleaned."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np

from kamm.errors import InputError, looked_up
from kamm.files.arrays import Array
from kamm.files.input_files import spare, sparing
from kamm.files.interfaces import WHEELS
from kamm.files.locating import input_path
from kamm.files.logs.channel_map import ChannelMap, Channels, Dbcs, channel_map
from kamm.files.logs.channels import LEFT_OUT, PEDALS, WHEEL_SPEEDS, Source, is_wanted, lacking, map_channels
from kamm.files.logs.cleaning import FEWEST_ROWS, Channel, cleaned, is_spin_rate, si_scale
from kamm.files.logs.formats.detection import opened
from kamm.files.logs.formats.recording import ChannelError, Clock, Recording, Series, check_samples
from kamm.files.logs.headings import Heading
from kamm.files.logs.reversing import reversing
from kamm.files.logs.spikes_and_gaps import longest_step, resampled, usual_step
from kamm.files.results import csv_table
from kamm.files.values import Quantity, checked_quantity
from kamm.files.writing import check_file, write_files
from kamm.showing import Shown

STEERING = ("road_wheel_angle", "steering_wheel_angle")
RIM_SPEEDS = tuple(f"rim_speed_{wheel}" for wheel in WHEELS)
_OPTIONAL = ("yaw_rate", "ay", "sideslip", "vy")


@dataclass(frozen=True, repr=False, eq=False)
class Log(Shown):
    """Signals in SI and ISO axes over `log["time"]`, which counts from the file's first row.

    There is always `vx` and a steering angle, without holes; the other signals are NaN where they were not measured.
    Wheels that were logged as speeds are `rim_speed_fl` and so on. `sources` gives each signal's column, `spikes` the
    number of samples removed from it, and `notes` say what else was done. `path` is the file that it was read from,
    `columns` all that this holds, and `channel_map` reads its like in the same way.
    """

    name: str
    signals: dict[str, Array]
    sources: dict[str, Source]
    spikes: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    path: Path | None = None
    columns: tuple[Heading, ...] = ()
    channel_map: ChannelMap = field(default_factory=lambda: ChannelMap({}))

    def __getitem__(self, name: str) -> Array:
        return looked_up(self.signals, name, "signal")

    def __contains__(self, name: object) -> bool:
        return name in self.signals

    def __repr__(self) -> str:
        span = f" over {self['time'][-1]:g} s" if self.signals else ""
        return f"<Log {self.name}: {', '.join(self.signals) or 'no signals'}{span}>"

    @property
    def steering(self) -> str:
        """The signal that steers: the road wheels' angle if the log has it."""
        return next(name for name in STEERING if name in self)

    @property
    def speed_is_of_wheels(self) -> bool:
        """Whether `vx` is only the mean of the wheels."""
        return "vx" not in self.sources and "speed" not in self.sources

    def called(self, name: str) -> str:
        """The signal `name` with the columns that it came from, for messages."""
        speeds = WHEEL_SPEEDS if self.speed_is_of_wheels else ("vx", "speed")
        origins = {"vx": speeds, "sideslip": ("sideslip", "vy")}.get(name, (name,))
        used = [origin for origin in origins if origin in self.sources]
        columns = ", ".join(repr(str(self.sources[origin])) for origin in used)
        return f"{used[0] if len(used) == 1 else 'speed'} ({columns})"

    def wheel_speeds(self, radius: float) -> Array | None:
        """The spin rates of the four wheels, as rows, if the log has all. `radius` serves those logged as speeds."""
        rows = [
            self[spin] if spin in self else self[rim] / radius
            for spin, rim in zip(WHEEL_SPEEDS, RIM_SPEEDS, strict=True)
            if spin in self or rim in self
        ]
        return np.array(rows) if len(rows) == len(WHEELS) else None

    def _write(self, out: str | PathLike[str], content: bytes) -> Path:
        with sparing([*([self.path] if self.path else []), *self.channel_map.dbcs]):
            path = check_file(out)
            write_files({path: content})
        return path

    def save(self, out: str | PathLike[str]) -> Path:
        """Write the signals to the CSV file `out`, with plain names and in SI."""
        if not self.signals:
            raise InputError(
                " ".join([f"{self.name}: no signal can be read, so there is nothing to write.", *self.notes])
            )
        return self._write(out, csv_table(self.signals))

    def save_map(self, out: str | PathLike[str]) -> Path:
        """Write the channel map to the TOML file `out`, whose path then serves as `channels`."""
        return self._write(out, self.channel_map.toml(check_file(out).parent).encode(errors="replace"))


def _series(file: Recording, sources: dict[str, Source], rate: float | None) -> dict[str, Series]:
    """Takes out of `sources` what nobody asked for and cannot be read."""
    clock = Clock(sources["time"].place, sources["time"].unit, rate) if "time" in sources else Clock(rate=rate)
    measured = {signal: source for signal, source in sources.items() if signal != "time"}
    try:
        columns = file.read([source.place for source in measured.values()], clock) if measured else []
    except ChannelError as error:
        signal = next((name for name, each in measured.items() if each.place == error.place and each.dispensable), None)
        if signal is None:
            raise
        file.notes.append(f"There is no {signal}: {error}.")
        del sources[signal]
        return _series(file, sources, rate)
    return dict(zip(measured, columns, strict=True))


def _channels(file: Recording, sources: dict[str, Source], asked: ChannelMap) -> dict[str, Channel]:
    for signal, source in sources.items():
        if signal != "time" and not source.dispensable:
            si_scale(signal, source)  # before a long file is read
    channels = {}
    for signal, (time, values) in _series(file, sources, asked.rate).items():
        source = sources[signal]
        if signal in _OPTIONAL and signal not in asked.channels and np.isnan(values).all():
            file.notes.append(f"The column '{sources.pop(signal).column}' is empty, so there is no {signal}.")
            continue
        try:
            channels[signal] = cleaned(signal, source, time, values, file.notes)
        except InputError as error:
            if not source.dispensable:
                raise
            file.notes.append(f"Left out: {error}.")
            del sources[signal]
    return channels


def _rows(channels: dict[str, Channel], sources: dict[str, Source], rate: float | None) -> Array:
    """The times of the fastest channel that tells of the motion, or even ones at `rate`."""
    main = [each for name, each in channels.items() if not sources[name].dispensable and name not in PEDALS]
    time = max((channel.time for channel in main or channels.values()), key=len)
    if rate is None:
        return time
    check_samples(rows := int((time[-1] - time[0]) * rate + 1e-6) + 1)
    return np.round(time[0] + np.arange(rows) / rate, 9)


def _add_velocity(signals: dict[str, Array], sources: dict[str, Source], wheel_radius: float | None) -> None:
    """vx and sideslip, from the other ways to give them."""
    vy = signals.get("vy")
    if "speed" in signals and "vx" not in signals:
        speed = signals["speed"]
        across = speed * np.sin(signals["sideslip"]) if "sideslip" in signals else 0 * speed if vy is None else vy
        signals["vx"] = np.sign(speed) * np.sqrt(np.maximum(speed**2 - np.nan_to_num(across) ** 2, 0))
    elif "vx" not in signals and all(name in sources for name in WHEEL_SPEEDS):
        if (spinning := [name for name in WHEEL_SPEEDS if name in signals]) and wheel_radius is None:
            raise InputError(
                f"{spinning[0]} ('{sources[spinning[0]].column}') is read as a spin rate, "
                "which needs --set wheel_radius=VALUE; if it is a speed, give its unit"
            )
        rims = [signals[name] for name in RIM_SPEEDS if name in signals]
        signals["vx"] = np.mean([*rims, *(signals[name] * (wheel_radius or 0) for name in spinning)], axis=0)
    if vy is not None and "sideslip" not in signals and "vx" in signals:
        signals["sideslip"] = np.arctan2(vy, np.abs(signals["vx"]))


def _while_driven(signals: dict[str, Array], notes: list[str]) -> dict[str, Array]:
    """The rows that have a speed and a steering angle, with the speed's sign restored."""
    steering = next((name for name in STEERING if name in signals), None)
    if steering is None or "vx" not in signals:
        return signals
    driven = np.isfinite(signals["vx"]) & np.isfinite(signals[steering])
    if driven.sum() < FEWEST_ROWS:
        raise InputError("steering and speed were not measured at the same times")
    signals = {name: values[driven] for name, values in signals.items()}
    time = signals["time"]
    steps = np.diff(time)
    if (gaps := steps[steps > longest_step(time)]).size:
        notes.append(f"Gaps in the steering or the speed were left out: {len(gaps)}, together {gaps.sum():.1f} s.")
    if usual_step(time) > 1:
        raise InputError(
            f"the rows are {usual_step(time):g} s apart, too far for a vehicle's motion; check the unit of the time"
        )
    if "yaw_rate" in signals and (back := reversing(time, signals["vx"], signals[steering], signals["yaw_rate"])).any():
        notes.append(
            f"The speed has no sign. From {time[back][0]:.1f} s on, the vehicle turns against its steering for "
            f"{back.sum() * usual_step(time):.1f} s between stops, which is read as reversing."
        )
        for name in {"vx", "speed", *WHEEL_SPEEDS, *RIM_SPEEDS} & signals.keys():
            signals[name] = np.where(back, -np.abs(signals[name]), signals[name])
    return signals


def _read(path: Path, asked: ChannelMap, wheel_radius: float | None, partial: bool) -> Log:
    file = opened(path, asked.dbcs, lambda heading: is_wanted(heading, asked.channels))
    notes, headings = file.notes, file.headings
    sources, choices = map_channels(asked.channels, headings, file.has_time_column, notes)
    problems = choices or [lacking(sources)] * bool(lacking(sources))
    if timeless := file.has_time_column and "time" not in sources and asked.rate is None:
        problems.append("name the time with --channel time=COLUMN, or give the rows' rate with --rate HZ")
    if problems and not partial:
        listed = ", ".join(heading.text for heading in headings[:40]) + ", ..." * (len(headings) > 40)
        raise InputError(f"{'; '.join(problems)}; the log has {listed}")
    notes += [f"For a fit or a replay: {problem}." for problem in problems]
    channels, signals = {} if timeless else _channels(file, sources, asked), {}
    if channels:
        signals["time"] = time = _rows(channels, sources, asked.rate)
        for signal, channel in channels.items():
            is_rim = signal in WHEEL_SPEEDS and not is_spin_rate(signal, sources[signal])
            signals[signal.replace("wheel", "rim") if is_rim else signal] = resampled(
                channel.time, channel.values, time
            )
        try:
            _add_velocity(signals, sources, wheel_radius)
        except InputError as error:
            if not partial:
                raise
            notes.append(f"There is no vx: {error}.")
        signals = _while_driven(signals, notes)
    removed = {signal: channel.spikes for signal, channel in channels.items()}
    if counts := [f"{count} in {signal}" for signal, count in removed.items() if count]:
        notes.append(f"Spikes were removed: {', '.join(counts)}.")
    used = {signal: text for signal, text in asked.channels.items() if text.lower() == LEFT_OUT}
    used |= {signal: str(source) + f":{source.unit}" * bool(source.unit) for signal, source in sources.items()}
    about = tuple(dict.fromkeys(notes)), path.absolute(), tuple(headings), asked._replace(channels=used)
    return Log(path.name, signals, sources, removed, *about)


def read_log(
    log: str | PathLike[str],
    channels: Channels = None,
    wheel_radius: Quantity | None = None,
    dbc: Dbcs = None,
    rate: Quantity | None = None,
    partial: bool = False,
) -> Log:
    """Read `log`: delimited text, a workbook, an MDF, VBOX, MoTeC, MATLAB or Parquet file, or raw CAN frames.

    `channels` leads from signals to columns, as in {"yaw_rate": "-gyro_z:deg/s"}, or is the path of a saved map;
    columns with plain names need no entry. `wheel_radius`, in m, turns the wheels' spin rates into a speed. `dbc` names
    the files that describe CAN frames. `rate`, in Hz, is that of a log without a time; any other is resampled to it.
    With `partial`, a log that lacks a steering angle or a speed is no error, so that its `columns` can be looked at.
    """
    path, asked = spare(input_path(log, "the log")), channel_map(channels, dbc, rate)
    radius = None if wheel_radius is None else checked_quantity("wheel_radius", wheel_radius, "m", 1e-3, 10)
    try:
        return _read(path, asked, radius, partial)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
