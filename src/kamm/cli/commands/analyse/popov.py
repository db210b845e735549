"""`kamm analyse popov`."""

import typer

from kamm.cli.options import RESULTS, TyreOption, VehicleOption
from kamm.cli.rollover_options import DesignSetOption, OutOption, design_arguments, write_results
from kamm.cli.terminal import CRITERION_FAILED, print_table


def command(
    vehicle: VehicleOption = None, tyre: TyreOption = None, settings: DesignSetOption = None, out: OutOption = None
) -> None:
    """Find the largest emergency-steering gain k_R that is free of limit cycles.

    The vehicle is the truck by default. The exit status is 1 if the gain in use is above it.
    --set as_printed=true tests the paper's controller.
    """
    from kamm.analysis.rollover.design import popov_test
    from kamm.report.analyses.rollover_design import POPOV_HEADER, popov_report, popov_rows, popov_verdict

    test = popov_test(**design_arguments(vehicle, tyre, settings, "rollover", "domain", switches=("as_printed",)))
    print_table(POPOV_HEADER, popov_rows(test))
    print(f"\n{popov_verdict(test)}")
    results = {
        "passed": test.passed,
        "largest_gain": test.largest_gain,
        **test.problem.domain,
        "gains": test.gains,
        "multipliers": test.multipliers,
        "robust_gains": test.robust_gains,
        "in_use": test.in_use,
    }
    write_results(out or RESULTS / "popov", popov_report(test), results)
    if not test.passed:
        raise typer.Exit(CRITERION_FAILED)
