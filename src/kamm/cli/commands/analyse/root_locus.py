"""`kamm analyse root-locus`."""

from kamm.cli import analysis_options as shared
from kamm.cli.options import TyreOption, VehicleOption


def command(
    vehicle: VehicleOption = None,
    tyre: TyreOption = None,
    plant: shared.PlantOption = "single_track",
    speeds: shared.SpeedsOption = None,
    mu: shared.MuOption = "1",
    settings: shared.ChangesOption = None,
    out: shared.OutOption = None,
) -> None:
    """Draw the eigenvalues of the yaw motion over the speed."""
    from kamm.analysis.cornering.root_locus import root_locus

    car = shared.analysed_vehicle(vehicle, tyre, settings)
    shared.write_diagram(out, "root-locus", root_locus(car, shared.listed_speeds(speeds), mu, plant))
