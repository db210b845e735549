"""Options that the commands under `kamm analyse` share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import kamm
from kamm.cli.options import RESULTS, TyreOption, VehicleOption, chosen_vehicle, parsed_settings, usable_folder
from kamm.cli.ranges import steps_of
from kamm.cli.terminal import print_table

if TYPE_CHECKING:
    from kamm.analysis.cornering.diagram import Diagram
    from kamm.files.vehicles import Vehicle

USUAL_SPEED = "80 km/h"

PlantOption = Annotated[str, typer.Option("--plant", metavar="NAME", help="single_track or two_track.")]
RadiusOption = Annotated[
    str | None, typer.Option("--radius", metavar="LENGTH", help="Radius of the circle, positive to the left.")
]
MuOption = Annotated[
    str, typer.Option("--mu", metavar="NUMBER", help="Road friction; 1 is the tyre file's own surface.")
]
SplitOption = Annotated[
    str | None,
    typer.Option(
        "--torque-split", metavar="NUMBER", help="The rear axle's part of the torque; by default the vehicle's."
    ),
]
LockOption = Annotated[
    str,
    typer.Option("--lock-torque", metavar="TORQUE", help="What the rear differential's controlled clutch can pass."),
]
SpeedOption = Annotated[
    str | None, typer.Option("--speed", metavar="SPEED", help=f"In m/s, or with a unit; {USUAL_SPEED} by default.")
]
SideslipOption = Annotated[
    str | None, typer.Option("--sideslip", metavar="ANGLE", help='The sideslip of a powerslide: "-35 deg".')
]
SpeedsOption = Annotated[
    str | None,
    typer.Option("--speeds", metavar="LIST", help='As in a sweep: "50,100 km/h"; by default up to the top speed.'),
]
MaxSideslipOption = Annotated[
    str | None, typer.Option("--max-sideslip", metavar="ANGLE", help="The largest sideslip in the grid.")
]
ChangesOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change the vehicle; may be repeated: mass=2200, tyre.LKY=0.8."),
]
OutOption = Annotated[
    Path | None,
    typer.Option(
        "--out",
        metavar="DIR",
        callback=usable_folder,
        help=f"The folder for the results; {RESULTS}/ANALYSIS-VEHICLE by default.",
    ),
]


def analysed_vehicle(vehicle: str | None, tyre: str | None, settings: list[str] | None) -> "Vehicle":
    return chosen_vehicle(vehicle or "sedan", tyre, parsed_settings(settings))


def write_results(
    out: Path | None, analysis: str, vehicle: "Vehicle", files: dict[str, bytes | dict[str, Any]]
) -> None:
    """A dictionary is written as JSON, with the format's version. The last file is named on the terminal."""
    from kamm.files.results import METRICS, json_bytes, write_result
    from kamm.files.writing import write_files

    folder = out or RESULTS / f"{analysis}-{vehicle.name}"
    contents = {
        folder / name: given if isinstance(given, bytes) else json_bytes(given) for name, given in files.items()
    }
    if isinstance(metrics := files.get(METRICS), dict):
        del contents[folder / METRICS]
        write_result(folder, contents, metrics)
    else:
        write_files(contents)
    print(f"\nWritten: {(folder / list(files)[-1]).absolute()}")


def write_diagram(out: Path | None, analysis: str, diagram: "Diagram") -> None:
    from kamm.files.markup import csv_frame
    from kamm.report.analyses.diagrams import diagram_report, presented

    shown = presented(diagram)
    print(f"{shown.verdict}\n")
    print_table(shown.header, shown.rows)
    files = {"diagram.csv": csv_frame(diagram.to_frame()), "report.html": diagram_report(diagram)}
    write_results(out, analysis, diagram.equations.vehicle, {"metrics.json": diagram.metrics, **files})


def command_over_speeds(name: str, analysis: str, usual_plant: str, summary: str) -> Callable[..., None]:
    """`analysis` names the public function, which is loaded only when the command runs."""

    def command(
        vehicle: VehicleOption = None,
        tyre: TyreOption = None,
        plant: PlantOption = usual_plant,
        speeds: SpeedsOption = None,
        mu: MuOption = "1",
        settings: ChangesOption = None,
        out: OutOption = None,
    ) -> None:
        car, chosen = analysed_vehicle(vehicle, tyre, settings), list(steps_of("speeds", speeds)) if speeds else None
        write_diagram(out, name, getattr(kamm, analysis)(car, chosen, mu, plant))

    command.__doc__ = summary
    return command
