"""The plots that open a scenario's report.

A module named like the scenario gives `lead(page, runs)`; others get the usual ones.
"""

from importlib import import_module
from importlib.util import find_spec

from kamm.report.display import is_nothing
from kamm.report.page import Figure, Page
from kamm.report.plots import Runs, time_plot

# Their point is not in the signals over time.
_OWN_PLOTS: tuple[str, ...] = (
    "replay",
    "observe",
    "frequency-response",
    "steady-circle",
    "ride",
    "double-lane-change",
    "lap",
)
_OWN_PLOTS += ("follow-path", "skidpad")


def add_lead(page: Page, runs: Runs) -> None:
    first = next(iter(runs.values()))
    module = f"{__name__}.{first.scenario.name.replace('-', '_')}"
    if not first.error and find_spec(module):
        import_module(module).lead(page, runs)
    else:
        turns = "yaw_rate" in first and not is_nothing(float(abs(first["yaw_rate"]).max()), "rad/s")
        page.figures([time_plot(runs, "yaw_rate" if turns else "speed", height=340)], columns=1)


def opening_plots(runs: Runs) -> list[Figure]:
    """Those that tell more than the signals would, if all runs are of one kind. None that move."""
    kinds = {(getattr(run.scenario, "name", ""), bool(run.runs), bool(run.error)) for run in runs.values()}
    name, is_series, failed = kinds.pop()
    if kinds or failed or not (is_series or name in _OWN_PLOTS) or (len(runs) > 1 and name in _OWN_PLOTS[:2]):
        return []
    add_lead(page := Page(""), runs)
    return [each for each in page.drawn if "frames" not in each]
