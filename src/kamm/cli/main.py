"""The `kamm` command. Each command imports its work when it is called, so that `kamm --help` answers at once."""

import sys
from typing import Annotated

import typer

from kamm import __version__
from kamm.cli.export import export
from kamm.cli.listing import list_everything
from kamm.cli.run import run
from kamm.cli.terminal import BAD_INPUT, SIMULATION_FAILED
from kamm.cli.tyre import tyre
from kamm.errors import KammError, SimulationError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command("list")(list_everything)
app.command()(run)
app.command()(export)
app.command()(tyre)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"kamm {__version__}")
        raise typer.Exit


@app.callback()
def _kamm(_version: Annotated[bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")] = False) -> None:
    """Kamm: a chassis-control laboratory made of FMUs.

    Exit status: 0 done, 1 a pass criterion failed, 2 bad input, 3 the simulation failed.
    """


def main(arguments: list[str] | None = None) -> None:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="kamm")
    except KammError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(SIMULATION_FAILED if isinstance(error, SimulationError) else BAD_INPUT)
