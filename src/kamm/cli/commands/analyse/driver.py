"""`kamm analyse driver`."""

from typing import Annotated

import typer

from kamm.cli import analysis_options as shared
from kamm.cli.options import TyreOption, VehicleOption
from kamm.cli.terminal import print_table


def command(
    vehicle: VehicleOption = None,
    tyre: TyreOption = None,
    speed: shared.SpeedOption = None,
    sideslip: shared.SideslipOption = None,
    radius: shared.RadiusOption = None,
    mu: shared.MuOption = "1",
    crossover: Annotated[str, typer.Option(metavar="FREQUENCY", help="Crossover of the steering loop.")] = "0.3 Hz",
    margin: Annotated[str, typer.Option(metavar="ANGLE", help="Its phase margin.")] = "50 deg",
    preview_time: Annotated[str, typer.Option(metavar="TIME", help="How far the driver looks ahead.")] = "0.2 s",
    reaction_time: Annotated[str, typer.Option(metavar="TIME", help="The driver's dead time.")] = "0.1 s",
    settings: shared.ChangesOption = None,
    out: shared.OutOption = None,
) -> None:
    """Design McRuer's driver by the crossover rule, at a speed or in a powerslide.

    With both, the powerslide gives only drift_gain.
    """
    from kamm.analysis.cornering.crossover import design_driver
    from kamm.analysis.cornering.equilibria import equilibrium
    from kamm.report.analyses.responses import driver_report, driver_rows
    from kamm.report.display import formatted

    car = shared.analysed_vehicle(vehicle, tyre, settings)
    drift = equilibrium(car, radius, mu, sideslip=sideslip) if sideslip else None
    point = drift if drift and not speed else equilibrium(car, radius, mu, speed=speed or shared.USUAL_SPEED)
    design = design_driver(point, crossover, margin, preview_time, reaction_time, drift)
    motion = f"{formatted(point['speed'], 'm/s')} and {formatted(point['normal_acceleration'], 'm/s2')}"
    setting = f"{car.name}, {point.branch}, at {motion}"
    print(f"{setting}\n")
    print_table([], driver_rows(design))
    shared.write_results(
        out,
        "driver",
        car,
        {"parameters.json": dict(design.parameters), "report.html": driver_report(design, point, setting)},
    )
