"""The page: our figures, with the paper's in brackets, in the order of its tables."""

from collections.abc import Iterator

import pandas

from kamm.report.page import Page
from kamm.report.wording import vehicle_fact
from kamm.studies.agreement import FACTOR, MARK, number
from kamm.studies.friction.outcome import FrictionStudy
from kamm.studies.friction.report import consequences, plots, wording
from kamm.studies.friction.report.wording import GAINS, QUANTITIES, ROADS, beside, situation

_SITUATION = ["manoeuvre", "road", "system"]
_PLOTTED = ("distance_gain", "relative_deviation_gain")
_SUMMARIES = {
    "Straight braking (Table 5.9)": "manoeuvre == 'braking'",
    "Lane change (Table 5.16)": "manoeuvre == 'sine-steer'",
    "Braking in a turn with ESC (Table 5.26)": "manoeuvre == 'braking-in-turn' and system == 'esc'",
    "Braking in a turn with ESC and AFS (Table 5.27)": "manoeuvre == 'braking-in-turn' and system == 'afs'",
}
_REQUIREMENTS = {
    "Straight braking: the sensor (Table 5.12)": "manoeuvre == 'braking' and quantity != 'slip_error'",
    "Straight braking: the target slip (Table 5.13)": "quantity == 'slip_error'",
    "Lane change (Table 5.19)": "manoeuvre == 'sine-steer'",
    "Braking in a turn, by distance (Table 5.29)": "manoeuvre == 'braking-in-turn' and measure == 'distance'",
    "Braking in a turn, by lateral deviation (Table 5.30)": "manoeuvre == 'braking-in-turn' and measure == 'deviation'",
}


def _grouped(table: pandas.DataFrame, keys: list[str]) -> list[wording.Row]:
    """Rows that share `keys` come together, in the order in which each key's values first appear."""
    return table.sort_values(keys, key=lambda column: pandas.factorize(column)[0], kind="stable").to_dict("records")


def _by_situation(page: Page, section: str, table: pandas.DataFrame) -> list[tuple[str, pandas.DataFrame]]:
    """Adds a menu of the table's situations, and returns the key and the rows of each."""
    groups = {f"{section}-{'-'.join(key)}": rows for key, rows in table.groupby(_SITUATION, sort=False)}
    page.chooser("Situation", {key: situation(rows.iloc[0]) for key, rows in groups.items()}, next(iter(groups)))
    return list(groups.items())


def _by_tyre(page: Page, section: str, table: pandas.DataFrame) -> Iterator[pandas.DataFrame]:
    """Adds a menu of the table's tyres. What the caller adds for each tyre's rows is shown when that tyre is chosen."""
    groups = {f"{section}-{tyre}": rows for tyre, rows in table.groupby("tyre", sort=False)}
    page.chooser("Tyre", {key: rows["tyre"].iloc[0] for key, rows in groups.items()}, f"{section}-all")
    for key, rows in groups.items():
        with page.choice(key):
            yield rows


def _summary(page: Page, rows: pandas.DataFrame) -> None:
    columns = [(how, gain) for how in ("max", "mean") for gain in GAINS if rows[f"{how}_{gain}"].notna().any()]
    header = [
        "Road, phase",
        *(f"{'Largest' if how == 'max' else 'Mean'} {GAINS[gain][0]}, {GAINS[gain][1]}" for how, gain in columns),
    ]
    named = [(f"{_road(row, rows)}, {row['phase']}", row) for row in _grouped(rows, ["system", "road"])]
    if (printed := rows.dropna(subset="paper_table")).size and rows["manoeuvre"].iloc[0] != "sine-steer":
        named.append(("highest of his rows", printed.max(numeric_only=True).to_dict()))
    page.table(
        header,
        [[name, *(beside(row, f"{how}_{gain}", *GAINS[gain][2:]) for how, gain in columns)] for name, row in named],
    )


def _road(row: wording.Row, table: pandas.DataFrame) -> str:
    return ROADS[row["road"]] + " with AFS" * (row["system"] == "afs" and table["system"].nunique() > 1)


def _gains(page: Page, study: FrictionStudy) -> None:
    page.heading("What the sensor gains")
    for rows in _by_tyre(page, "gains", study["summary"]):
        for title, query in _SUMMARIES.items():
            page.heading(title, 3)
            _summary(page, rows.query(query))
    page.heading("Trends", 3)
    for key, rows in _by_situation(page, "trend", study["gains"].query("telling")):
        with page.choice(key):
            page.figures(
                plots.trend(rows, "", gain, over)
                for gain in _PLOTTED
                if rows[gain].notna().any()
                for over in ("speed", "mu")
            )


def _regressions(page: Page, study: FrictionStudy) -> None:
    rows = study["regressions"].to_dict("records")
    page.heading("Functions for the gain (Tables 5.10 and 5.17)")
    page.text("Only simulated points are fitted. The paper also counts points at which the gain is 0 by definition.")
    page.table(
        ["Equation", "Points", "Residual", "Correlation, %", "R², %", "The text's example"],
        [
            [
                f"{row['equation']}: {situation(row)}",
                str(row["points"]),
                f"{beside(row, 'deviation', 1, 2)} {row['unit']}",
                beside(row, "correlation", 100, 0),
                beside(row, "determination", 100, 0),
                f"{beside(row, 'example', 1, 1)} {row['unit']}",
            ]
            for row in rows
        ],
    )
    units = {row["equation"]: row["unit"] for row in rows}
    page.figures(
        [plots.fit(points, name, units[name]) for name, points in study["regression_points"].groupby("equation")],
        columns=5,
    )
    names = [f"b{place}" for place in range(1, 9)]
    sources = (("Kamm", ""), ("paper", "paper_"))
    page.table(
        ["Coefficients", *names],
        [
            [f"{row['equation']}, {who}", *(f"{row[start + name]:.3g}".replace("nan", "") for name in names)]
            for row in rows
            for who, start in sources
        ],
    )


def _sensitivities(page: Page, study: FrictionStudy) -> None:
    page.heading("One parameter at a time (Table 5.1)")
    for key, rows in _by_situation(page, "sensitivity", study["sensitivities"]):
        with page.choice(key):
            base = rows.iloc[0]
            friction = " and ".join(dict.fromkeys((f"{base['mu']:g}", f"{base['mu_2']:g}")))
            page.text(
                f"The base is {base['speed'] * 3.6:.0f} km/h on friction {friction} with {base['tyre']}; "
                f"the phase is “{base['phase']}”."
            )
            page.figures(plots.bars(rows, gain) for gain in _PLOTTED)


def _limits(row: wording.Row, table: pandas.DataFrame) -> list[str]:
    names = [f"{_road(row, table)}, {row['measure']}", wording.quantity_title(row["quantity"])]
    return [
        *names,
        *wording.limit_cells(row),
        f"{row['ahead']} of {row['cases']}",
        beside(row, "best", *QUANTITIES[row["quantity"]][2:]),
    ]


def _requirements(page: Page, study: FrictionStudy) -> None:
    page.heading("How good the sensor must be")
    page.text(
        "The errors at which the sensor falls back to the estimator, and to half of its gain: "
        "the tightest of the cases in which the ideal sensor "
        "is ahead. The search ends at errors of ±0.2, a delay of 160 ms and a slip of ±10 %."
    )
    page.table(["Everywhere", *wording.LIMIT_HEADER], wording.tightest(study["requirements"]))
    for rows in _by_tyre(page, "limits", study["requirements"]):
        for title, query in _REQUIREMENTS.items():
            page.heading(title, 3)
            chosen = rows.query(query)
            page.table(
                ["Road, measure", "Of", *wording.LIMIT_HEADER, "Best"],
                [_limits(row, chosen) for row in _grouped(chosen, ["quantity", "measure"])],
            )
    page.heading("The gain over each error", 3)
    for key, rows in _by_situation(page, "errors", study["error_curves"]):
        with page.choice(key):
            page.figures(
                (
                    plots.error_curve(part, name, gain)
                    for gain in _PLOTTED
                    for name, part in rows.groupby("quantity", sort=False)
                ),
                columns=3,
            )


def _combined(page: Page, study: FrictionStudy) -> None:
    page.heading("A sensor that is both wrong and late (Table 5.2)")
    consequences.combined(page, study, _by_situation(page, "combined", study["combined_gains"]))


def _fusion(page: Page, study: FrictionStudy) -> None:
    page.heading("A wrong sensor, corrected by the estimator")
    page.text(
        "Mean gains over the estimator alone, for whole manoeuvres, "
        f"over the main grids on {study.subject.middle_tyre}. The last column counts the "
        "points at which the fused run spun, lifted its wheels or did not stop, "
        "while the estimator's run had no such trouble."
    )
    page.table(*wording.fusion_rows(study["fusion"]))


def _subject(page: Page, study: FrictionStudy) -> None:
    subject = study.subject
    page.heading("Vehicle and tyres")
    facts = [
        ["Vehicle", ". ".join(filter(None, (subject.vehicle.name, subject.vehicle.description)))],
        ["Runs", str(study.runs)],
    ]
    page.table([], facts + [[key, str(value)] for key, value in subject.keys.items()])
    page.table(
        ["Tyre (Table 2.2)", "Peak friction", "Curvature at the peak, along", "across"],
        [
            [name, number(tyre.peak_friction, 1, 2), number(tyre.curvature_x), number(tyre.curvature_y)]
            for name, tyre in subject.tyres.items()
        ],
    )
    for name, fitted in subject.tyres.items():
        if fitted.tyre.notes:
            page.text(f"{name}: {' '.join(fitted.tyre.notes)}", note=True)


def friction_report(study: FrictionStudy) -> bytes:
    subject = study.subject
    facts = [vehicle_fact(subject.vehicle), ("Tyres", ", ".join(subject.tyres)), ("Runs", str(study.runs))]
    page = Page("What a friction sensor is worth", [*facts, ("Hardware", str(subject.keys.get("hardware", "ideal")))])
    if "gains" in study.tables:
        page.verdict(*wording.verdict(study))
        page.figures(plots.leading(study["gains"]))
        page.table(*wording.overview(study))
    else:
        page.verdict(
            "This is a part of the study.",
            None,
            "Whether the sensor is ahead of the estimator follows from the part “grids”, which was not run.",
        )
    page.text(
        "A gain is the estimator's stopping distance, or mean deviation of the lateral acceleration, "
        "less the sensor's. In brackets are the figures of "
        "Weber (2004), for his car and tyres; "
        f"{MARK} marks those that differ from ours by more than a factor of {FACTOR:g}. "
        "His means of the lane change are given without the points at standstill, which makes them 25 % larger."
    )
    for note in wording.notes(study):
        page.text(note, note=True)
    for table, section in (
        ("gains", _gains),
        ("criteria", consequences.criteria),
        ("tyre_equivalents", consequences.tyre_equivalents),
        ("regressions", _regressions),
        ("sensitivities", _sensitivities),
        ("requirements", _requirements),
        ("yaw_rate_limits", consequences.yaw_rate_limits),
        ("mounting", consequences.mounting),
        ("combined", _combined),
        ("fusion", _fusion),
        ("surfaces", consequences.surfaces),
    ):
        if table in study.tables:
            section(page, study)
    _subject(page, study)
    return page.html()
