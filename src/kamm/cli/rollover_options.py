"""What the rollover design commands share."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kamm.cli.options import parsed_settings
from kamm.cli.terminal import print_table

if TYPE_CHECKING:
    from kamm.analysis.rollover.design import WorstCase

FORMAT = 1

DesignSetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help='May be repeated: rollover.yaw_gain=2, domain.max_speed="120 km/h", bounds.damping=0.3, mass=12000.'),
]
PointsOption = Annotated[int, typer.Option(help="Grid points along each axis.")]
OutOption = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder for report.html and results.json; one in kamm-results by default.")]


def design_arguments(vehicle: str | None, tyre: str | None, settings: list[str] | None, *tables: str) -> dict[str, Any]:
    """The vehicle with its changes, and the `tables` that keys with a dot go into."""
    from kamm.files.vehicles import load_vehicle

    arguments: dict[str, Any] = {name: {} for name in tables}
    changes, coefficients = {}, {}
    for key, value in parsed_settings(settings).items():
        head, _, rest = key.partition(".")
        if rest and head in tables:
            arguments[head][rest] = value
        elif rest and head == "tyre":
            coefficients[rest] = value
        else:
            changes[key.removeprefix("vehicle.")] = value
    loaded = load_vehicle(load_vehicle(vehicle or "truck", tyre=tyre), **changes)
    return arguments | {"vehicle": load_vehicle(loaded, tyre=coefficients or None)}


def print_bounds(worst_cases: Mapping[str, "WorstCase"]) -> None:
    from kamm.report.analyses.rollover_design import BOUND_HEADER, bound_rows

    rows = [["ok" if worst.passed else "FAIL", title, key, limit, worst.text, where] for title, key, limit, worst, where in bound_rows(worst_cases)]
    print_table(["", *BOUND_HEADER], rows, numbers=False)


def write_results(folder: Path, report: bytes, results: Mapping[str, Any]) -> None:
    import orjson

    from kamm.files.writing import write_files

    content = orjson.dumps({"format": FORMAT, **results}, option=orjson.OPT_APPEND_NEWLINE | orjson.OPT_INDENT_2, default=lambda array: array.tolist())
    write_files({folder / "report.html": report, folder / "results.json": content})
    print(f"Report: {(folder / 'report.html').absolute()}")
