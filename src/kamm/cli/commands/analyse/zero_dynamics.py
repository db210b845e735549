"""`kamm analyse zero-dynamics`."""

from kamm.cli import analysis_options as shared
from kamm.cli.options import TyreOption, VehicleOption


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
    """Find whether a powerslide's speed settles by itself while its angle and its circle are held.

    The vehicle is the ev-awd by default.
    """
    from kamm.analysis.cornering.zero_dynamics import zero_dynamics
    from kamm.report.analyses.drifts import zero_report, zero_sentence

    car = shared.analysed_vehicle(vehicle or "ev-awd", tyre, settings)
    zero = zero_dynamics(car, radius or 50, mu, torque_split, plant, lock_torque, sideslip)
    print(zero_sentence(zero))
    curves = {name: getattr(zero, name) for name in ("speeds", "accelerations", "sideslips", "speed_eigenvalues")}
    results = {
        "stable": zero.stable,
        "minimum_phase": zero.minimum_phase,
        "time_constant": zero.time_constant,
        **curves,
    }
    shared.write_results(out, "zero-dynamics", car, {"results.json": results, "report.html": zero_report(zero)})
