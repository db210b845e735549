"""The report of the emergency-steering gain's schedule."""

from kamm.analysis.rollover.schedule import Schedule
from kamm.report.analyses.rollover_design import domain_facts, uncertainty_plot
from kamm.report.figures import COLOURS, figure, line
from kamm.report.page import Figure, Page
from kamm.report.sheet import Sheet


def schedule_table(schedule: Schedule) -> tuple[list[str], list[list[str]]]:
    speeds, heights, gains = schedule.nodes
    rows = [[f"{height:.2f} m", *(f"{gain:.2f}" for gain in row)] for height, row in zip(heights, gains, strict=True)]
    return ["k_R (rad) at height", *(f"{speed * 3.6:.0f} km/h" for speed in speeds)], rows


def vehicle_lines(schedule: Schedule) -> str:
    values = {name: "true" if name == "gain_schedule" else f"{value:g}" for name, value in schedule.parameters.items()}
    return "\n".join(["[components.rollover]", *(f"{name} = {value}" for name, value in values.items())])


def schedule_plot(schedule: Schedule) -> Figure:
    speeds, heights, gains = schedule.nodes
    traces = []
    for colour, height, row in zip(COLOURS, heights, gains, strict=False):
        limits = schedule.limits[(schedule.heights == height).argmax()]
        traces.append(line(speeds * 3.6, row, f"h {height:.2f} m", colour, mode="lines+markers"))
        traces.append(line(schedule.speeds * 3.6, limits, "", colour, "dot"))
    title = "Speed (km/h); dotted is Popov's limit" + " with the model's error" * schedule.robust
    return figure(traces, title, "Emergency gain k_R (rad)", 400, yaxis={"rangemode": "tozero"})


def add_verdict(page: Page | Sheet, schedule: Schedule) -> None:
    page.verdict(
        f"k_R runs from {schedule.gains.min():.2f} to {schedule.gains.max():.2f} rad.",
        None,
        "Popov's criterion proves it free of limit cycles over the domain, for "
        + ("every model within the assumed error." if schedule.robust else "the model as it is."),
    )


def schedule_report(schedule: Schedule) -> bytes:
    page = Page("The emergency gain over speed and height", domain_facts(schedule.problem))
    add_verdict(page, schedule)
    page.figures([schedule_plot(schedule), uncertainty_plot(schedule.problem)])
    page.table(*schedule_table(schedule))
    page.heading("For a vehicle file")
    page.listing(vehicle_lines(schedule))
    return page.html()
