"""`kamm analyse drift-attraction`."""

from typing import Annotated, Any

import typer

from kamm.cli.analysis_options import OutOption, write_results
from kamm.cli.options import SetOption, TyreOption, VehicleOption, scenario_keys


def command(
    vehicle: VehicleOption = None,
    tyre: TyreOption = None,
    settings: SetOption = None,
    sideslip_range: Annotated[str, typer.Option(metavar="ANGLE", help="Largest change of the sideslip.")] = "25 deg",
    yaw_rate_range: Annotated[str, typer.Option(metavar="RATE", help="Largest change of the yaw rate.")] = "0.8 rad/s",
    points: Annotated[int, typer.Option(help="Blows along each axis.")] = 13,
    out: OutOption = None,
) -> None:
    """Knock the vehicle out of its drift in many ways, and map from where it returns.

    --set takes the keys of the scenario powerslide.
    """
    from kamm.analysis.cornering.attraction import drift_attraction
    from kamm.report.analyses.drifts import attraction_report, attraction_sentence

    grid: dict[str, Any] = {"sideslip_range": sideslip_range, "yaw_rate_range": yaw_rate_range, "points": points}
    region = drift_attraction(**grid | scenario_keys(settings, vehicle=vehicle, tyre=tyre))
    print(attraction_sentence(region))
    results = {name: getattr(region, name).tolist() for name in ("sideslips", "yaw_rates", "outcomes")}
    car = region.undisturbed.scenario.vehicle
    write_results(out, "drift-attraction", car, {"results.json": results, "report.html": attraction_report(region)})
