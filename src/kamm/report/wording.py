"""A result in words, for the terminal and the report alike."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from kamm.errors import KammError
from kamm.files.locating import built_in
from kamm.files.vehicles import Vehicle
from kamm.manoeuvres.keys.road_shape import RoadShape
from kamm.manoeuvres.scenario import Scenario
from kamm.master.result import Criterion, Result
from kamm.report.display import formatted, is_nothing, listed, title_of, words
from kamm.report.page import Facts

UNJUDGED = "This run has no criterion, so Kamm judges nothing: it neither passes nor fails."
TIE = 0.005  # the part by which two values may differ and still count as the same
_FEATS = {
    "stopping_distance": "stops in {}",
    "lap_time": "takes {} a lap",
    "highest_clean_speed": "is clean up to {}",
}
_IDLE_IF_ZERO = ("max_", "final_", "heading_change", "lateral_")
_TITLES = {
    "abs-approval": "The ABS type approval",
    "braking": "Full braking in a straight line",
    "braking-in-turn": "Full braking in a turn",
    "curve-entry": "Too fast into a bend",
    "custom": "A manoeuvre of your own",
    "fmvss-126": "The stability-control test FMVSS 126",
    "follow-path": "Following a path",
    "frequency-response": "The frequency response to steering",
    "lap": "A flying lap",
    "launch": "Full throttle from rest",
    "load-change": "A load change in a bend",
    "observe": "Sideslip and speed estimated from a log",
    "replay": "The replay of a log",
    "ride": "The ride over an uneven road",
    "roll-lane-change": "A lane change near the roll frequency",
    "side-wind": "A gust from the side",
}


def manoeuvre_title(name: str) -> str:
    return _TITLES.get(name) or f"The {name.replace('-', ' ')}"


def mid_sentence(title: str) -> str:
    return title[0].lower() + title[1:]


def title(scenario: Scenario) -> str:
    return manoeuvre_title(scenario.name)


def control_of(scenario: Scenario) -> str:
    return (
        f"with {listed([words(Path(name).stem) for name in scenario.controllers])}"
        if scenario.controllers
        else "without control"
    )


def hardware_of(scenario: Scenario) -> str:
    if scenario.hardware == "ideal":
        return "ideal"
    return f"production, seed {scenario.hardware_seed}" + ", from raw sensor errors" * scenario.raw_errors


def subject(vehicle: Vehicle) -> str:
    """A file's name is no noun."""
    return f"The {vehicle.name}" if vehicle.name in built_in("vehicle") else f"The vehicle {vehicle.name}"


def verdict(result: Result) -> str:
    """One sentence, such as "The sedan passes with ABS and ESC". Without criteria it gives the first metric."""
    vehicle, control = subject(result.scenario.vehicle), control_of(result.scenario)
    if result.error:
        first, *rest = result.error.splitlines()  # a traceback ends with its cause
        return f"The simulation failed: {' '.join([first, *rest[-1:]])}"
    if not result.criteria:
        leading = next(
            (name for name in result.metric_units if name != "passed" and result.metrics[name] is not None), None
        )
        return f"{vehicle} {control}" + (
            f": {words(leading)} {formatted(result.metrics[leading], result.metric_units[leading])}" if leading else ""
        )
    detail = (
        f" ({result.metrics['failed_runs']} of {len(result.runs)} runs fail)"
        if result.metrics.get("failed_runs")
        else ""
    )
    return f"{vehicle} {'passes' if result.passed else 'fails'} {control}{detail}"


def _headline_metric(result: Result) -> str | None:
    return next((name for name in _FEATS if result.metrics.get(name) and not result.error), None)


def headline(result: Result) -> str:
    """The verdict, with the figure that the manoeuvre is about: "The sedan stops in 38 m and passes with ABS"."""
    if not (name := _headline_metric(result)):
        return verdict(result)
    vehicle = subject(result.scenario.vehicle)
    feat = _FEATS[name].format(formatted(result.metrics[name], result.metric_units[name]))
    if not result.criteria:
        return f"{vehicle} {feat} {control_of(result.scenario)}"
    return f"{vehicle} {feat} and{verdict(result).removeprefix(vehicle)}"


def against(result: Result, uncontrolled: Result) -> str:
    """What the run without control did, and whether that is a tie."""
    rows, name = metric_rows([result, uncontrolled]), _headline_metric(result)
    if result.passed == uncontrolled.passed and all(row[1] == row[2] for row in rows):
        return "It is a tie: without control, every metric is the same."
    other = uncontrolled.metrics.get(name or "")
    tie = name and other and result.passed == uncontrolled.passed and abs(result.metrics[name] / other - 1) <= TIE
    return f"{headline(uncontrolled)}." + " It is a tie." * bool(tie)


def limit_of(criterion: Criterion) -> str:
    counted = criterion.unit == "1" and isinstance(criterion.value, int) and isinstance(criterion.limit, int)
    if criterion.at_most and criterion.unit == "1" and 0.999 < criterion.limit < 1:
        return "below 1"  # it would be shown as 1, which fails
    limit = formatted(criterion.limit if counted else float(criterion.limit), criterion.unit)
    return f"{'at most' if criterion.at_most else 'at least'} {limit}"


def value_of(criterion: Criterion) -> str:
    return "not measured" if criterion.value is None else formatted(criterion.value, criterion.unit)


def vehicle_rows(vehicle: Vehicle) -> list[list[str]]:
    return [
        [
            "Vehicle",
            f"{vehicle.name}, {vehicle['mass']:g} kg" + (f". {vehicle.description}" if vehicle.description else ""),
        ],
        ["Tyre", " ".join([vehicle.tyre_names + "." * bool(vehicle.tyre_notes), *vehicle.tyre_notes])],
    ]


def compared(result: Result) -> list[Result]:
    """The result, and the same scenario without its controllers if that can be run."""
    if result.error:
        return [result]
    try:
        return [result] if result.baseline is None else [result, result.baseline]
    except KammError as error:
        if (note := f"The run without control failed: {error}") not in result.notes:
            result.notes.append(note)
        return [result]


def telling_metrics(results: list[Result]) -> dict[str, str]:
    """With their units. Left out are those that no run has measured, and the peaks of motions that did not occur."""
    units = {name: unit for result in results for name, unit in result.metric_units.items() if name != "passed"}

    def tells(name: str, value: object) -> bool:
        if name == "final_speed" and all("stopped" in each.events for each in results):
            return False
        return not is_nothing(value, units[name]) or (value is not None and not name.startswith(_IDLE_IF_ZERO))

    return {name: unit for name, unit in units.items() if any(tells(name, each.metrics.get(name)) for each in results)}


def metric_rows(results: list[Result]) -> list[list[str]]:
    units = telling_metrics(results)
    return [
        [title_of(name), *(formatted(result.metrics.get(name), unit) for result in results)]
        for name, unit in units.items()
    ]


def shape_of(road: RoadShape) -> str:
    words = {
        "roughness": f"ISO 8608 class {road.roughness} with the seed {road.seed}",
        "bumps": f"{len(road.bumps)} bump{'s' * (len(road.bumps) > 1)}",
        "file": road.file.name if road.file else "",
        "grade": f"a grade of {100 * road.grade:g} %",
        "bank": f"a bank of {100 * road.bank:g} %",
    }
    return ", ".join(words[key] for key in road.shaping_keys())


def friction_of(scenario: Scenario) -> str:
    road = scenario.road
    left, right = road.sides
    friction = f"{left:g}" if left == right else f"{left:g} left, {right:g} right"
    friction += f", {road.mu_after:g} from {road.jump_at:g} m" if road.jump_at is not None else ""
    friction += f", with {len(road.patches)} patch{'es' * (len(road.patches) > 1)}" if road.patches else ""
    friction += f", on the surface '{road.surface}'" if road.surface else ""
    if road.peak_slip is not None:
        friction += f", with the peak at {road.peak_slip:.1%} slip and {road.sliding_share:.0%} of it when locked"
    return friction


def vehicle_fact(vehicle: Vehicle) -> tuple[str, str]:
    tyres = "" if vehicle.tyre_names == vehicle.name else f", on the tyre {vehicle.tyre_names}"
    return "Vehicle", f"{vehicle.name}, {vehicle['mass']:g} kg{tyres}"


def vehicle_facts(vehicle: Vehicle, speed: str, mu: float, plant: str) -> Facts:
    """What opens the report of an analysis."""
    return [vehicle_fact(vehicle), ("Speed", speed), ("Road", f"friction {mu:g}"), ("Model", words(plant))]


def span_of(values: Sequence[float], unit: str) -> str:
    return " to ".join(dict.fromkeys(formatted(float(value), unit) for value in (min(values), max(values))))


def opening_conditions(result: Result) -> Facts:
    """The car, the speed, the road and the hardware. A series gives those of its runs, and a log its name."""
    scenario, runs = result.scenario, list(result.runs.values()) or [result]
    facts = [vehicle_fact(scenario.vehicle)]
    if source := getattr(scenario, "drive", None) or getattr(scenario, "readings", None):
        log = source.log
        span = [("Speed", span_of([np.nanmin(log["vx"]), np.nanmax(log["vx"])], "m/s"))] if "vx" in log else []
        return [*facts, ("Log", f"{log.name}, {log['time'][-1] - log['time'][0]:.4g} s"), *span]
    if speeds := [run["speed"][0] for run in runs if "speed" in run and len(run["speed"])]:
        facts.append(("Speed at the start", span_of(speeds, "m/s")))
    frictions = list(dict.fromkeys(friction_of(run.scenario) for run in runs))
    sides = [side for run in runs for side in run.scenario.road.sides]
    road = frictions[0] if len(frictions) == 1 else f"{min(sides):g} to {max(sides):g}, by the run"
    facts.append(("Road", ", ".join(filter(None, [f"friction {road}", shape_of(scenario.road)]))))
    facts += [("Hardware", hardware_of(scenario)), ("Model", words(Path(scenario.plant).stem))]
    if scenario.failed_actuators:
        facts.append(("Failed", ", ".join(map(words, scenario.failed_actuators))))
    return facts + [("Controllers", "as printed in their papers")] * scenario.as_printed


def in_a_line(facts: Facts) -> str:
    return "; ".join(f"{name}: {value}" for name, value in facts)


def conditions(result: Result) -> list[list[str]]:
    scenario, single = result.scenario, next(iter(result.runs.values()), result).scenario
    vehicle, believed = scenario.vehicle, scenario.calibrated_for
    rows = [
        *vehicle_rows(vehicle),
        ["Road friction", friction_of(scenario)],
        *([["Road shape", shape]] if (shape := shape_of(scenario.road)) else []),
        ["Hardware", hardware_of(scenario)],
        *([["Calibrated for", f"{believed.name}, {believed['mass']:g} kg, {believed.tyre_names}"]] if believed else []),
        ["FMUs", ", ".join(member.name for member in single.members())],
    ]
    for key, value in scenario:
        if (unit := scenario.unit_of(key)) and value and key != "record_step":
            rows.append([title_of(key), formatted(float(value), unit)])
    rows += [[f"{name}.{key}", str(value)] for name, table in scenario.settings.items() for key, value in table.items()]
    if vehicle.assumed:
        rows.append(["Assumed vehicle values", ", ".join(vehicle.assumed)])
    return rows
