"""`kamm export`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from kamm.cli.options import (
    ControllersOption,
    HardwareOption,
    TyreOption,
    VehicleOption,
    chosen_vehicle,
    scenario_keys,
)
from kamm.errors import InputError, nearest

_SHAPED_ROAD = "road_profile"


def _scenarios_among(names: list[str]) -> list[str]:
    from kamm.files.interfaces import component_names
    from kamm.packaging.own.source import is_python

    others = [name for name in dict.fromkeys(names) if name not in component_names() and not is_python(name)]
    if others:
        from kamm.files.locating import input_path
        from kamm.manoeuvres.catalogue import manoeuvre_names

        for name in others:
            if (
                name not in manoeuvre_names()
                and not Path(name).suffix
                and not input_path(name, "the scenario").is_file()
            ):
                hint = nearest(name, [*component_names(), *manoeuvre_names()])
                raise InputError(f"there is no component or scenario '{name}'{hint}")
    return others


def _shaped_road(
    keys: dict[str, Any], car: Any, runtime: str, platform: str | None, settings: dict[str, Any], sources: bool
) -> bytes:
    from kamm.manoeuvres.driving.shaped_road import laid_along
    from kamm.manoeuvres.loading import load_scenario
    from kamm.packaging.export import archive, as_sources, component_files
    from kamm.packaging.platforms import platform_names

    parameters, table = laid_along(load_scenario("custom", road=keys).road, 0, None)
    files = component_files(_SHAPED_ROAD, car, runtime, parameters | settings, platform_names(platform), table=table)
    return archive(as_sources(files) if sources else files)


def _export_components(
    names: list[str] | None,
    out: Path,
    vehicle: str | None,
    tyre: str | None,
    runtime: str,
    platform: str | None,
    keys: dict[str, Any],
    sources: bool,
) -> list[Path]:
    from kamm.files.interfaces import component_names
    from kamm.files.vehicles import TYRES
    from kamm.files.writing import write_files
    from kamm.manoeuvres.keys.road_shape import RoadShape
    from kamm.packaging.export import export

    changes, hardware = {}, str(keys.pop("hardware", "ideal"))
    if not isinstance(as_printed := keys.pop("as_printed", False), bool):
        raise InputError(f"as_printed must be true or false, not '{as_printed}'")
    by_component: dict[str, dict[str, Any]] = {}
    for key, value in keys.items():
        head, _, rest = key.removeprefix("vehicle.").partition(".")
        if not rest or (head in TYRES and rest.isupper()):  # the FMU `tyre` has parameters in lower case
            changes[key] = value
        else:
            by_component.setdefault(head, {})[rest] = value
    car = chosen_vehicle(vehicle or "sedan", tyre, changes)
    road = by_component.get("road", {})
    shape = {key: road.pop(key) for key in list(road) if key in RoadShape.model_fields}
    others = [name for name in names or component_names() if not (shape and name == _SHAPED_ROAD)]
    shaped = _shaped_road(shape, car, runtime, platform, by_component.get(_SHAPED_ROAD, {}), sources) if shape else None
    written = export(
        others,
        out,
        vehicle=car,
        runtime=runtime,
        platforms=platform,
        settings=by_component,
        hardware=hardware,
        as_printed=as_printed,
        sources=sources,
    )
    if shaped:
        write_files({out / f"{_SHAPED_ROAD}.fmu": shaped})
        written.append(out / f"{_SHAPED_ROAD}.fmu")
        print(
            f"{_SHAPED_ROAD}.fmu carries the road's shape; wire it to the plant by the signals' names.", file=sys.stderr
        )
    print(
        f"With the vehicle {car.name} ({car['mass']:g} kg) and the tyre {car.tyre_names}. "
        "`kamm list FILE.fmu` shows the values.",
        file=sys.stderr,
    )
    return written


def _scenario_files(
    scenarios: list[str], out: Path, formats: str | None, platform: str | None, keys: dict[str, Any], sources: bool
) -> dict[Path, bytes]:
    from kamm.exchange.export import scenario_files

    return {
        path: content
        for scenario in scenarios
        for path, content in scenario_files(scenario, out, formats, platform, keys, sources).items()
    }


def command(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NAME...",
            help="Components and scenarios (see `kamm list`), scenario files, or controllers' Python files.",
        ),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder that gets NAME.fmu, and a scenario's NAME.ssp.")
    ] = Path(),
    everything: Annotated[bool, typer.Option("--all", help="Export every component.")] = False,
    vehicle: VehicleOption = None,
    tyre: TyreOption = None,
    controllers: ControllersOption = None,
    hardware: HardwareOption = None,
    runtime: Annotated[
        str, typer.Option(metavar="native|python", help="native needs no Python in the host; python uses pythonfmu.")
    ] = "native",
    platform: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Any of linux64, win64, darwin64, aarch64-linux; by default this one."),
    ] = None,
    formats: Annotated[
        str | None, typer.Option("--format", metavar="fmu|ssp", help="Write a scenario in only this form.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Another start value: mass=2200, esc.gain=2. For a scenario, any of its keys.",
        ),
    ] = None,
    sources: Annotated[
        bool, typer.Option("--sources", help="Write plain C and no binary, for real-time targets.")
    ] = False,
    as_printed: Annotated[
        bool, typer.Option("--as-printed", help="Follow the papers, without Kamm's improvements.")
    ] = False,
) -> None:
    """Write components as FMI 2.0 co-simulation FMUs that carry a vehicle's values.

    A scenario is written as one closed-loop FMU, and as an SSP package of its members.
    """
    from kamm.files.writing import write_files
    from kamm.packaging.export import check_sources
    from kamm.packaging.platforms import platform_names

    if bool(names) == everything:
        raise InputError("name the components or scenarios to export, or give --all")
    if sources:
        check_sources(runtime, platform_names(platform), names or ())
    scenarios = _scenarios_among(names or [])
    components = [name for name in names or () if name not in scenarios]
    if not scenarios and (controllers is not None or formats not in (None, "fmu")):
        raise InputError(
            f"{'--format' if controllers is None else '--controllers'} is for a scenario, and none is named"
        )
    if scenarios and runtime != "native":
        raise InputError("a scenario is exported with the native runtime only")
    stems = [Path(name).stem for name in scenarios]
    if twice := [stem for stem in stems if stems.count(stem) > 1 or stem in (Path(name).stem for name in components)]:
        raise InputError(
            f"two of the names would both be written to {out / twice[0]}.fmu; export them to different folders"
        )
    keys = scenario_keys(settings, hardware=hardware, as_printed=as_printed or None)
    of_scenarios = keys | scenario_keys(None, vehicle=vehicle, tyre=tyre, controllers=controllers)
    files = _scenario_files(scenarios, out, formats, platform, of_scenarios, sources) if scenarios else {}
    written = (
        _export_components(components or None, out, vehicle, tyre, runtime, platform, keys, sources)
        if components or everything
        else []
    )
    write_files(files)
    for path in (*written, *files):
        print(path)
