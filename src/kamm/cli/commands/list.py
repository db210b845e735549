"""`kamm list`."""

from typing import Annotated

import typer

from kamm.cli.terminal import print_notes


def command(
    name: Annotated[
        str | None,
        typer.Argument(
            help="A scenario, a vehicle, a tyre, a component, a signal, an FMU or a Python controller to show in full."
        ),
    ] = None,
) -> None:
    """List the scenarios, vehicles, tyres and components, or the details of one."""
    from kamm.report.descriptions import describe

    sheet = describe(name)
    print(sheet.body())
    print_notes(sheet.noted)
