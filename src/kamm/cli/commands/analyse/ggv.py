"""`kamm analyse ggv`."""

from kamm.cli import analysis_options as shared
from kamm.cli.options import TyreOption, VehicleOption


def command(
    vehicle: VehicleOption = None,
    tyre: TyreOption = None,
    plant: shared.PlantOption = "two_track",
    speeds: shared.SpeedsOption = None,
    mu: shared.MuOption = "1",
    settings: shared.ChangesOption = None,
    out: shared.OutOption = None,
) -> None:
    """Draw the g-g-v diagram: the accelerations that the vehicle can hold at each speed."""
    from kamm.analysis.cornering.envelope import ggv_diagram

    car = shared.analysed_vehicle(vehicle, tyre, settings)
    shared.write_diagram(out, "ggv", ggv_diagram(car, shared.listed_speeds(speeds), mu, plant))
