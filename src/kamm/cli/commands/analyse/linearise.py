"""`kamm analyse linearise`."""

from typing import Annotated

import typer

from kamm.cli import analysis_options as shared
from kamm.cli.options import TyreOption, VehicleOption
from kamm.cli.terminal import print_table


def command(
    vehicle: VehicleOption = None,
    tyre: TyreOption = None,
    plant: shared.PlantOption = "single_track",
    speed: shared.SpeedOption = None,
    sideslip: shared.SideslipOption = None,
    radius: shared.RadiusOption = None,
    mu: shared.MuOption = "1",
    torque_split: shared.SplitOption = None,
    lock_torque: shared.LockOption = "0",
    branch: Annotated[
        str | None, typer.Option(metavar="NAME", help="regular, powerslide, front-sliding or both-sliding.")
    ] = None,
    tyre_lag: Annotated[bool, typer.Option("--tyre-lag", help="Add the tyres' relaxation to the matrices.")] = False,
    settings: shared.ChangesOption = None,
    out: shared.OutOption = None,
) -> None:
    """Find one equilibrium, print its modes, and write its linear system.

    Without a radius the vehicle runs straight.
    """
    from kamm.analysis.cornering.equations import INPUTS
    from kamm.analysis.cornering.equilibria import equilibrium
    from kamm.report.analyses.equilibria import HOLDS, equilibrium_rows, equilibrium_sentence, mode_table

    car = shared.analysed_vehicle(vehicle, tyre, settings)
    point = equilibrium(
        car,
        radius,
        mu,
        torque_split,
        plant,
        lock_torque,
        speed=speed if speed or sideslip else shared.USUAL_SPEED,
        sideslip=sideslip,
        branch=branch,
    )
    m = point.matrices(tyre_lag)
    print(f"{equilibrium_sentence(point)}\n")
    print_table([], equilibrium_rows(point))
    print(f"\n{HOLDS}\n")
    print_table(*mode_table(point))
    names = {"states": m.states, "inputs": INPUTS, "outputs": m.outputs}
    system = {
        "equilibrium": point.values,
        **names,
        **{name: matrix.tolist() for name, matrix in zip("ABCD", m[:4], strict=True)},
    }
    shared.write_results(out, "linearise", car, {"system.json": system})
