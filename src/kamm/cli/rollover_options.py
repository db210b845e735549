"""What the rollover design commands share."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kamm.cli.options import chosen_vehicle, parsed_settings, usable_folder
from kamm.cli.terminal import print_table
from kamm.errors import InputError

if TYPE_CHECKING:
    from kamm.analysis.rollover.design import WorstCase


DesignSetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help='May be repeated: rollover.yaw_gain=2, domain.max_speed="120 km/h", bounds.damping=0.3, mass=12000.',
    ),
]
PointsOption = Annotated[int, typer.Option(help="Grid points along each axis.")]
OutOption = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        callback=usable_folder,
        help="The folder for report.html and results.json; one in kamm-results by default.",
    ),
]


def design_arguments(
    vehicle: str | None, tyre: str | None, settings: list[str] | None, *tables: str, switches: tuple[str, ...] = ()
) -> dict[str, Any]:
    """The vehicle with its changes, the `tables` that keys with a dot go into, and the `switches` that are set."""
    arguments: dict[str, Any] = {name: {} for name in tables}
    changes = {}
    for key, value in parsed_settings(settings).items():
        head, _, rest = key.partition(".")
        if rest and head in tables:
            arguments[head][rest] = value
        elif key in switches:
            if not isinstance(value, bool):
                raise InputError(f"{key} must be true or false, not {value!r}")
            arguments[key] = value
        else:
            changes[key] = value
    return arguments | {"vehicle": chosen_vehicle(vehicle or "truck", tyre, changes)}


def print_bounds(worst_cases: Mapping[str, "WorstCase"]) -> None:
    from kamm.report.analyses.rollover_design import BOUND_HEADER, bound_rows

    rows = [
        ["ok" if worst.passed else "FAIL", title, key, limit, worst.text, where]
        for title, key, limit, worst, where in bound_rows(worst_cases)
    ]
    print_table(["", *BOUND_HEADER], rows, numbers=False)


def write_results(folder: Path, report: bytes, results: Mapping[str, Any]) -> None:
    from kamm.files.results import json_bytes
    from kamm.files.writing import write_files

    write_files({folder / "report.html": report, folder / "results.json": json_bytes(results)})
    print(f"Report: {(folder / 'report.html').absolute()}")
