"""A scenario as the exports need it: its members in the order of stepping, their wiring, and the length of its run."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from kamm.assembly.members import model_of
from kamm.errors import InputError
from kamm.files.interfaces import Interface, component_names, interface
from kamm.files.locating import free_name
from kamm.files.vehicles import load_vehicle
from kamm.manoeuvres.scenario import Scenario
from kamm.master.descriptions import platform_folder
from kamm.master.models import built_in_model
from kamm.master.python_fmus import uses_pythonfmu
from kamm.master.result import Result
from kamm.master.rig import common_step
from kamm.master.system import Member, System
from kamm.master.wiring import Wiring, wire
from kamm.packaging.description import guid_of
from kamm.packaging.export import component_files
from kamm.packaging.native import TABLE_FILE, start_values
from kamm.packaging.own.fmu import controller_files
from kamm.packaging.own.source import is_python, read_source

SWITCH, TABLES = "scenario_drives", "scenario_inputs"
_RESERVED = ("sample_time", "time", "fmu_time", SWITCH, TABLES)


@dataclass(frozen=True)
class Layout:
    name: str  # fit for a C function, as FMI demands of a model's identifier
    description: str
    system: System
    wiring: Wiring
    members: list[Member]  # as in `wiring.ports`
    tick: float
    stop_time: float
    recorded: list[str]
    notes: list[str]
    python_files: dict[Path, Path]  # by the folder of a member's FMU: the user's controller that it was made of

    @cached_property
    def spellings(self) -> dict[str, str]:
        """For each member and signal, a name of its own that FMI's structured naming allows."""
        return spelt_apart([*(member.name for member in self.members), *self.wiring.signals])

    def timing(self, member: Member) -> tuple[int, int]:
        """Its period in ticks, and the tick of it in which it steps: the last for a plant, and else the first."""
        period = round(member.period / self.tick)
        return period, period - 1 if member.model.kind == "plant" else 0


def spelt_apart(names: Sequence[str]) -> dict[str, str]:
    spellings = {name: name for name in names if is_plain(name) and name not in _RESERVED}
    taken = {*spellings, *_RESERVED}
    for name in names:
        if name not in spellings:
            spellings[name] = free_name(identifier(name), taken)
            taken.add(spellings[name])
    return spellings


def is_plain(name: str) -> bool:
    return bool(re.fullmatch(r"(?=.{,60}$)[A-Za-z_]\w*(\.[A-Za-z_]\w*)*", name, re.ASCII))


def identifier(text: str) -> str:
    name = re.sub(r"\W", "_", text, flags=re.ASCII)[:56]
    return name if name[:1].isalpha() else f"s_{name}"


def start_values_of(member: Member) -> dict[str, float]:
    """Of its inputs and parameters, as the run has them."""
    own = {name: variable.start or 0.0 for name, variable in (member.model.inputs | member.model.parameters).items()}
    return own | dict(member.parameters)


def kernel_of(member: Member) -> Interface | None:
    """The built-in component that a member is, also if it comes from a file that this release has exported."""
    model = member.model
    if model.name not in component_names() or model.foreign or model.own or model.scales:
        return None
    kernel = interface(model.name)
    starts = start_values(
        kernel, {name: variable.start or 0.0 for name, variable in (model.inputs | model.parameters).items()}
    )
    return kernel if guid_of(kernel, starts) == model.description.guid else None


def built_in_table(member: Member) -> bytes | None:
    """The table, empty for most, that a built-in component carries; None if the member comes from a file."""
    name, folder = member.model.name, member.model.folder
    table = (folder / TABLE_FILE).read_bytes() if (folder / TABLE_FILE).is_file() else b""
    is_ours = name in component_names() and not (member.model.foreign or member.model.own)
    return table if is_ours and folder == built_in_model(name, table).folder else None


def files_of(layout: Layout, member: Member, platforms: Sequence[str]) -> dict[str, bytes]:
    """Of a member that is no kernel: its FMU as the master has it."""
    folder = member.model.folder
    if folder in layout.python_files:
        return controller_files(read_source(layout.python_files[folder]), load_vehicle(), platforms=platforms)
    if platforms and (table := built_in_table(member)) is not None:
        return component_files(member.model.name, load_vehicle(), platforms=platforms, table=table)
    folders = (platform_folder(member.model.description, platform) for platform in platforms)
    if missing := [name for name in folders if not (folder / "binaries" / name).is_dir()]:
        raise InputError(f"{member.name} has no binary for {', '.join(missing)}")
    paths = (
        path
        for path in sorted(folder.rglob("*"))
        if path.is_file() and "__pycache__" not in path.relative_to(folder).parts
    )
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _shown_run(result: Result) -> tuple[Result, list[str]]:
    """Of a series, the run whose signals `kamm run` writes, and how to get the others from it."""
    name = next((name for name, run in result.runs.items() if run.signals is result.signals), None)
    if name is None:
        return result, []
    shown, notes = _shown_run(result.runs[name])
    values: dict[str, dict[float, None]] = defaultdict(dict)
    for run in result.runs.values():
        for member in _shown_run(run)[0].scenario.system().members:
            for key, value in member.parameters.items():
                values[f"{member.name}.{key}"][value] = None
    varied = [
        f"{key} ({', '.join(f'{value:.6g}' for value in taken)})" for key, taken in values.items() if len(taken) > 1
    ]
    others = f" The runs differ in {'; '.join(varied)}." if 0 < len(varied) < 10 else ""
    return shown, [
        f"The scenario is a series of {len(result.runs)} runs. "
        f"This is {name}, the one whose signals kamm run writes.{others}",
        *notes,
    ]


def layout_of(scenario: Scenario, name: str) -> Layout:
    """It runs the scenario, to learn when it ends."""
    result, notes = _shown_run(scenario.run())
    system = result.scenario.system()
    wiring = wire(system)
    members = wiring.stepping(system)
    tick = common_step(members, system.record_step)
    stop_time = max(float(result["time"][-1]), tick)
    notes.append(
        f"The vehicle is {scenario.vehicle.name}. The run ends at {stop_time:g} s, the default stop time; "
        "nothing here ends it by itself."
    )
    if "wheel_lift" in result.events:
        notes.append(
            f"Both wheels of one side lift at {result.events['wheel_lift']:.2f} s. "
            "The model does not tip over, so it is not valid after that."
        )
    recorded = [signal for signal in result.signals if signal != "time" and signal in wiring.signals]
    python_files = {
        model_of(file).folder: Path(file).expanduser()
        for file in (scenario.plant, *result.scenario.controllers)
        if is_python(file)
    }
    if in_python := [member.name for member in members if uses_pythonfmu(member.model.folder)]:
        notes.append(f"It runs only in a host that has Python loaded, such as FMPy, because of {', '.join(in_python)}.")
    return Layout(
        identifier(name), scenario.summary(), system, wiring, members, tick, stop_time, recorded, notes, python_files
    )
