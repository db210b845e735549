"""`kamm study friction`."""

from pathlib import Path
from typing import Annotated

import typer

from kamm.cli.options import RESULTS, SetOption, VehicleOption, parsed_settings, parsed_value
from kamm.cli.sweep_options import SchedulerOption, WorkersOption, in_free_folder
from kamm.cli.terminal import SIMULATION_FAILED, print_notes, print_table


def command(
    vehicle: VehicleOption = None,
    tyre: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME|FILE",
            help="A tyre; may be repeated. By default Weber's three for the sedan, else the vehicle's own.",
        ),
    ] = None,
    parts: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="Some of grids, sensitivities, requirements, fusion, combined and surfaces; all by default.",
        ),
    ] = None,
    top_speed: Annotated[
        str | None, typer.Option(metavar="SPEED", help='Scale all speeds, so that this takes the place of "240 km/h".')
    ] = None,
    settings: SetOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help=f"The folder for the results; {RESULTS}/study-friction by default."),
    ] = None,
) -> None:
    """What a road-friction sensor is worth against an estimator, and how good it must be, after Weber.

    It writes report.html and each table as CSV. After an interruption the same command resumes.
    --set as_printed=true uses his own laws, and --set hardware=production a real car's sensors and hydraulics.
    """
    from kamm.manoeuvres.loading import flattened
    from kamm.studies.friction.outcome import FrictionStudy
    from kamm.studies.friction.report import wording
    from kamm.studies.friction.study import PARTS, friction_study

    keys = flattened(parsed_settings(settings))
    named_vehicle, named_tyre = keys.pop("vehicle", "sedan"), keys.pop("tyre", None)

    def study_in(folder: Path) -> FrictionStudy:
        return friction_study(
            vehicle or named_vehicle,
            tyre or named_tyre,
            parts=PARTS if parts is None else parts,
            top_speed=None if top_speed is None else parsed_value(top_speed),
            out=folder,
            workers=workers,
            scheduler=scheduler,
            progress=True,
            settings=keys,
        )

    folder, study = in_free_folder(out, RESULTS / "study-friction", study_in)
    if "gains" in study.tables:
        sentence, _, exceptions = wording.verdict(study)
        print(f"{sentence}. {exceptions}".strip(), "Its gains, with the paper's in brackets:", sep="\n")
        print_table(*wording.overview(study))
    if "requirements" in study.tables:
        print("\nThe errors that the sensor may have everywhere:")
        print_table(["", *wording.LIMIT_HEADER], wording.tightest(study["requirements"]))
    if "fusion" in study.tables:
        print("\nMean gains of a wrong sensor, alone and fused with the estimator:")
        print_table(*wording.fusion_rows(study["fusion"]))
    if "surfaces" in study.tables:
        print("\nMean gains on real surfaces, with the lowest and the highest:")
        print_table(*wording.surface_rows(study["surfaces"]))
    print_notes(wording.notes(study))
    print(f"\nReport: {(folder / 'report.html').absolute()}")
    if study.errors:
        raise typer.Exit(SIMULATION_FAILED)
