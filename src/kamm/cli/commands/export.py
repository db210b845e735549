"""`kamm export`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from kamm.cli.options import TyreOption, VehicleOption, parsed_settings
from kamm.cli.terminal import print_notes
from kamm.errors import InputError


def command(
    names: Annotated[list[str] | None, typer.Argument(metavar="NAME...", help="Components (see `kamm list`), or controllers' Python files.")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder that gets NAME.fmu.")] = Path(),
    everything: Annotated[bool, typer.Option("--all", help="Export every component.")] = False,
    vehicle: VehicleOption = None,
    tyre: TyreOption = None,
    runtime: Annotated[str, typer.Option(metavar="native|python", help="native needs no Python in the host; python uses pythonfmu.")] = "native",
    platform: Annotated[str | None, typer.Option(metavar="A,B", help="Any of linux64, win64 and darwin64; by default this machine.")] = None,
    settings: Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Another start value: mass=2200, esc.gain=2.")] = None,
) -> None:
    """Write components as FMI 2.0 co-simulation FMUs that carry a vehicle's values."""
    from kamm.files.vehicles import load_vehicle
    from kamm.packaging import exporting

    if bool(names) == everything:
        raise InputError("name the components to export, or give --all")
    car = load_vehicle(vehicle or "sedan", tyre=tyre)
    by_component: dict[str, dict[str, Any]] = {}
    for key, value in parsed_settings(settings).items():
        head, _, rest = key.removeprefix("vehicle.").partition(".")
        if not rest:
            car = car.changed({head: value})
        elif head == "tyre" and rest.isupper():
            car = car.changed({"tyre": {rest: value}})
        else:
            by_component.setdefault(head, {})[rest] = value
    print_notes(car.tyre.notes)
    for path in exporting.export(names or None, out, vehicle=car, runtime=runtime, platforms=platform, settings=by_component):
        print(path)
