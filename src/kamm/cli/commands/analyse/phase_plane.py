"""`kamm analyse phase-plane`."""

from typing import Annotated, Any

import typer

from kamm.cli import analysis_options as shared
from kamm.cli.options import ControllersOption, HardwareOption, SetOption, TyreOption, VehicleOption, scenario_keys


def command(
    vehicle: VehicleOption = None,
    tyre: TyreOption = None,
    controllers: ControllersOption = None,
    hardware: HardwareOption = None,
    plant: Annotated[
        str | None, typer.Option(metavar="NAME", help="Any plant that turns; two_track by default.")
    ] = None,
    speed: shared.SpeedOption = None,
    mu: shared.MuOption = "1",
    steering_wheel_angle: Annotated[str, typer.Option(metavar="ANGLE", help='It is held there: "45 deg".')] = "0",
    max_sideslip: shared.MaxSideslipOption = None,
    max_yaw_rate: Annotated[str | None, typer.Option(metavar="RATE", help="The largest yaw rate in the grid.")] = None,
    points: Annotated[int, typer.Option(metavar="N", help="Starts along each axis.")] = 9,
    settings: SetOption = None,
    out: shared.OutOption = None,
) -> None:
    """Draw where the sideslip and the yaw rate go from a grid of starts, with and without control."""
    from kamm.analysis.cornering.phase_plane import phase_plane

    arguments: dict[str, Any] = {"mu": mu, "steering_wheel_angle": steering_wheel_angle, "points": points}
    chosen = {"speed": speed, "max_sideslip": max_sideslip, "max_yaw_rate": max_yaw_rate}
    keys = scenario_keys(
        settings, vehicle=vehicle, tyre=tyre, controllers=controllers, hardware=hardware, plant=plant, **chosen
    )
    shared.write_diagram(out, "phase-plane", phase_plane(**(arguments | keys)))
