"""`kamm new`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from kamm.errors import InputError, nearest


def command(
    name: Annotated[str, typer.Argument(help="The built-in scenario or vehicle to start from (see `kamm list`).")],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The file to write; my-NAME.toml by default. It must not exist.")] = None,
) -> None:
    """Write a commented scenario or vehicle file to start from."""
    from kamm.files.locating import built_in
    from kamm.files.writing import write_files
    from kamm.manoeuvres.catalogue import manoeuvre_names
    from kamm.manoeuvres.templates import scenario_template, vehicle_template

    path = out or Path(f"my-{name}.toml")
    if name in manoeuvre_names():
        text, use = scenario_template(name), f"kamm run {shlex.quote(path.as_posix())}"
    elif name in built_in("vehicle"):
        text, use = vehicle_template(name), f"kamm run braking --vehicle {shlex.quote(path.as_posix())}"
    else:
        raise InputError(f"there is no scenario or vehicle '{name}'{nearest(name, [*manoeuvre_names(), *built_in('vehicle')])}")
    if path.exists():
        raise InputError(f"{path} exists already; name another file with --out")
    write_files({path: text.encode()})
    print(f"Wrote {path}. Edit it, then: {use}")
