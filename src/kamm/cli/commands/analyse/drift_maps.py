"""`kamm analyse drift-maps`."""

from kamm.cli import analysis_options as shared
from kamm.cli.options import TyreOption, VehicleOption
from kamm.cli.terminal import print_table


def command(
    vehicle: VehicleOption = None,
    tyre: TyreOption = None,
    plant: shared.PlantOption = "single_track",
    radius: shared.RadiusOption = "50 m",
    mu: shared.MuOption = "0.4",
    torque_split: shared.SplitOption = None,
    lock_torque: shared.LockOption = "0",
    sideslip: shared.SideslipOption = None,
    settings: shared.ChangesOption = None,
    out: shared.OutOption = None,
) -> None:
    """Map a powerslide's torque and speed over its angle, the friction and the torque split.

    The vehicle is the ev-awd by default.
    """
    from kamm.analysis.cornering.drift_maps import drift_maps
    from kamm.report.analyses.drifts import maps_csv, maps_report, maps_sentence, torque_table

    car = shared.analysed_vehicle(vehicle or "ev-awd", tyre, settings)
    maps = drift_maps(car, radius or 50, mu, torque_split, plant, lock_torque, sideslip)
    print(f"{maps_sentence(maps)}\n")
    print_table(*torque_table(maps))
    shared.write_results(out, "drift-maps", car, {"drifts.csv": maps_csv(maps), "report.html": maps_report(maps)})
