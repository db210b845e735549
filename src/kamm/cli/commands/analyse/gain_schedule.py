"""`kamm analyse gain-schedule`."""

from kamm.cli.options import RESULTS, TyreOption, VehicleOption
from kamm.cli.rollover_options import DesignSetOption, OutOption, design_arguments, write_results
from kamm.cli.terminal import print_table


def command(
    vehicle: VehicleOption = None, tyre: TyreOption = None, settings: DesignSetOption = None, out: OutOption = None
) -> None:
    """Schedule the emergency-steering gain k_R on speed and height, and print it as lines for a vehicle file.

    The vehicle is the truck by default. --set as_printed=true designs for the paper's controller, and
    --set robust=true for every model within the multiplicative uncertainty.
    """
    from kamm.analysis.rollover.schedule import rollover_schedule
    from kamm.report.analyses.gain_schedule import schedule_report, schedule_table, vehicle_lines

    arguments = design_arguments(vehicle, tyre, settings, "rollover", "domain", switches=("as_printed", "robust"))
    schedule = rollover_schedule(**arguments)
    print_table(*schedule_table(schedule))
    print(f"\n{vehicle_lines(schedule)}\n")
    results = {name: getattr(schedule, name) for name in ("parameters", "speeds", "heights", "limits", "gains")}
    write_results(out or RESULTS / "gain-schedule", schedule_report(schedule), results)
