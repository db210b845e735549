"""The report's sections on the single-value criteria, on error and delay together, and on what follows from them."""

import pandas

from kamm.files.units import DEGREE
from kamm.report.page import Page
from kamm.studies.agreement import number
from kamm.studies.friction.consequences import PROCESSING
from kamm.studies.friction.outcome import FrictionStudy
from kamm.studies.friction.report import plots, wording
from kamm.studies.friction.report.wording import GAINS, MANOEUVRES, beside, situation, system_title
from kamm.studies.friction.requirements import MEASURES

# The title with what is good, the factor that leads to its unit, and the decimals.
_CRITERIA = {
    "max_sideslip": ("Largest sideslip, deg (small)", 1 / DEGREE, 2),
    "yaw_rate_1s": ("Size of the yaw rate after 1 s, deg/s (small)", 1 / DEGREE, 2),
    "drift_to_grip_1s": ("Drift to the side with grip after 1 s, m (small, positive)", 1, 3),
    "drift_to_grip": ("Drift to the side with grip at rest, m (small, positive)", 1, 2),
    "heading_change": ("Size of the heading's change at rest, deg (small)", 1 / DEGREE, 2),
    "max_ay": ("Largest lateral acceleration, m/s² (large)", 1, 2),
    "yaw_rate_lag": ("Lag of the yaw rate's peak, ms (small)", 1000, 0),
    "ay_lag": ("Lag of the lateral acceleration's peak, ms (small)", 1000, 0),
}
_LIMITS = ("lowest", "highest", "lowest_for_half", "highest_for_half")


def criteria(page: Page, study: FrictionStudy) -> None:
    page.heading("Single-value criteria (Tables 4.7 and 4.9)")
    page.text("Means over the main grids. The paper lists these criteria, but prints no values.")
    rows = []
    for row in study["criteria"].to_dict("records"):
        title, scale, decimals = _CRITERIA[row["criterion"]]
        rows.append([situation(row), title, *(number(row[name], scale, decimals) for name in ("estimator", "sensor"))])
    page.table(["", "Criterion", "Estimator", "Sensor"], rows)


def tyre_equivalents(page: Page, study: FrictionStudy) -> None:
    page.heading("The same gain from a better tyre (eq. 6.3 and 6.10)")
    page.text("By how many per cent a tyre would have to grip better to gain as much as the sensor.")
    names = [f"{how}_grip_{way}" for way in ("along", "across") for how in ("mean", "max")]
    page.table(
        ["", "Along, mean", "Along, largest", "Across, mean", "Across, largest"],
        [
            [system_title(row), *(number(row[name], 100) for name in names)]
            for row in study["tyre_equivalents"].to_dict("records")
        ],
    )


def yaw_rate_limits(page: Page, study: FrictionStudy) -> None:
    page.heading("How good the reference model must be (eq. 5.6)")
    page.text("The allowed errors of the friction, as errors of the target yaw rate in deg/s.")
    page.table(
        ["", "km/h", *wording.LIMIT_HEADER[:-1]],
        [
            [system_title(row), number(row["speed"], 3.6, 0), *(beside(row, name, 1 / DEGREE) for name in _LIMITS)]
            for row in study["yaw_rate_limits"].to_dict("records")
        ],
    )


def mounting(page: Page, study: FrictionStudy) -> None:
    table = study["mounting"]
    page.heading("Where the sensor must look (eq. 3.16)")
    page.text(
        f"A sensor in the bumper, {table['distance_ahead'].iloc[0]:.2g} m ahead of the wheel, has a preview that adds "
        f"to the allowed delay. The last two columns are how far ahead a sensor must look that takes "
        f"{1000 * PROCESSING:.0f} ms for a reading: to match the estimator, and to keep half of its gain."
    )
    times, distances = ("allowed_delay", "preview", "allowed_processing"), ("least_distance", "least_distance_for_half")
    page.table(
        ["", "km/h", "Allowed delay, ms", "Preview, ms", "Time for a reading, ms", "Distance, m", "For half, m"],
        [
            [
                MANOEUVRES[row["manoeuvre"]],
                number(row["speed"], 3.6, 0),
                *(number(row[name], 1000, 0) for name in times),
                *(number(row[name], 1, 2) for name in distances),
            ]
            for row in table.to_dict("records")
        ],
    )


def combined(page: Page, study: FrictionStudy, groups: list[tuple[str, pandas.DataFrame]]) -> None:
    """`groups` are the keys and the rows of the situations in the page's menu."""
    for key, rows in groups:
        first = rows.iloc[0]
        limits = study["combined"].query("manoeuvre == @first.manoeuvre and road == @first.road")
        with page.choice(key):
            page.text(f"From {3.6 * first['speed']:.0f} km/h on {first['tyre']}. Each row gives the allowed errors.")
            page.figures(plots.gain_map(rows, gain) for gain in MEASURES.values())
            page.table(
                ["Measure", "Delay, ms", "Gain without error", *wording.LIMIT_HEADER[:-1]],
                [
                    [
                        f"{title}, {unit}",
                        number(row["sensor_delay"], 1000, 0),
                        number(row["gain"], scale, decimals),
                        *(number(row[name], 1, 2) for name in _LIMITS),
                    ]
                    for row in limits.to_dict("records")
                    for title, unit, scale, decimals in [GAINS[MEASURES[row["measure"]]]]
                ],
            )


def surfaces(page: Page, study: FrictionStudy) -> None:
    page.heading("On real surfaces")
    page.text(
        f"Mean gains over whole manoeuvres on {study.subject.middle_tyre}, with the lowest and the highest in "
        "brackets. The sensor reads the surface's friction, but not where its slip curve peaks."
    )
    gains = ("relative_distance_gain", "relative_deviation_gain")
    page.figures(plots.by_surface(study["surfaces"], gain) for gain in gains)
    page.table(*wording.surface_rows(study["surfaces"]))
