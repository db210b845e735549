"""`kamm analyse yaw-moment`."""

from typing import Annotated

import typer

from kamm.cli import analysis_options as shared
from kamm.cli.options import TyreOption, VehicleOption


def command(
    vehicle: VehicleOption = None,
    tyre: TyreOption = None,
    plant: shared.PlantOption = "two_track",
    speed: shared.SpeedOption = None,
    mu: shared.MuOption = "1",
    max_sideslip: shared.MaxSideslipOption = None,
    max_steer_angle: Annotated[
        str | None, typer.Option(metavar="ANGLE", help="The largest angle of the road wheels in the grid.")
    ] = None,
    settings: shared.ChangesOption = None,
    out: shared.OutOption = None,
) -> None:
    """Draw the yaw moment over the lateral acceleration, at constant sideslips and steering angles."""
    from kamm.analysis.cornering.yaw_moments import yaw_moment_diagram

    car = shared.analysed_vehicle(vehicle, tyre, settings)
    diagram = yaw_moment_diagram(car, speed, mu, plant, max_sideslip=max_sideslip, max_steer_angle=max_steer_angle)
    shared.write_diagram(out, "yaw-moment", diagram)
