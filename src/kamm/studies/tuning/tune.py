"""`kamm.tune`."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from kamm.errors import InputError
from kamm.files.values import names_in
from kamm.files.writing import check_file, write_files
from kamm.manoeuvres.loading import Given, flattened, scenario_from
from kamm.manoeuvres.scenario import Scenario
from kamm.report.display import listed, words
from kamm.report.wording import span_of, vehicle_fact
from kamm.studies.comparison.comparison import entrant_keys
from kamm.studies.search.rounds import JudgedJob, Means, rounds_of
from kamm.studies.search.space import Space, parameters_of
from kamm.studies.stress.envelopes import is_vehicle_key
from kamm.studies.sweeps.job import Case
from kamm.studies.sweeps.plan import Plan, whole_number
from kamm.studies.tuning.battery import Goal, make_tests, usual_tests
from kamm.studies.tuning.outcome import Tuning, tuning_of
from kamm.studies.tuning.parameters import members_named, parameter_space, tables_of
from kamm.studies.tuning.search import Tuner, expected_runs
from kamm.studies.tuning.vehicle_file import vehicle_file

_GENERATIONS, _MOST_CANDIDATES = 12, 100_000


def _listed(given: str | PathLike[str] | Iterable[str | PathLike[str]]) -> list[str]:
    parts = [given] if isinstance(given, PathLike) else names_in(given) if isinstance(given, str) else given
    return [name for name in dict.fromkeys(fspath(part) for part in parts) if name]


def _tables(scenario: Scenario, values: Mapping[str, Any]) -> dict[str, dict[str, float]]:
    """The parameters in SI, by their tables in a vehicle file."""
    names, present = tables_of(scenario), {key: value for key, _, value in parameters_of(scenario)}
    tables: dict[str, dict[str, float]] = {}
    for key in values:
        head, _, name = key.partition(".")
        if (value := present.get(key)) is not None and not is_vehicle_key(key) and head not in Scenario.model_fields:
            tables.setdefault(names[head], {})[name] = value
    return tables


def _check_ranges(job: JudgedJob, space: Space, keys: Mapping[str, Any]) -> None:
    for axis in space.axes:
        for value in axis.draw.choices or (axis.at(0), axis.at(1)):
            job.scenario(Case(0, {**keys, axis.key: value}))


def tune(
    controllers: str | PathLike[str] | Iterable[str | PathLike[str]],
    /,
    vary: Mapping[str, Any] | None = None,
    *,
    tests: str | PathLike[str] | Iterable[str | PathLike[str]] | None = None,
    maximise: str | None = None,
    minimise: str | None = None,
    candidates: int | None = None,
    seed: int = 0,
    out: str | PathLike[str] | None = None,
    report: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
    **keys: Any,
) -> Tuning:
    """Search the parameters of `controllers` for the best score that keeps all criteria, and check it on unseen runs.

    `controllers` are names and files, or one scenario file that holds them with their wiring, as in `compare`.
    `vary` gives each parameter as `(low, high)`: `{"abs.gain": (0.5, 2)}`. By default they are those that are marked as
    calibration, and all of a controller of your own. `tests` are those of `compare`, scenarios or scenario files; by
    default they suit the controllers. Each has its own aim, unless `maximise` or `minimise` names a metric. About
    `candidates` sets of values are tried, and all follows from `seed`. `keys` hold for all runs; `vehicle` is one.

    `out` is the vehicle file to write, beside which an interrupted call leaves a journal to resume from. The `report`
    goes beside it too, unless it is given another place. `workers`, `scheduler` and `progress` are those of `sweep`.
    """
    held = {"vehicle": "sedan"} | {key: value for key, value in flattened(keys).items() if value is not None}
    if fixed := sorted(held.keys() & {"manoeuvre", "controllers"}):
        raise InputError(
            f"{fixed[0]} cannot be set: the controllers are those to tune, and the tests are the manoeuvres"
        )
    if maximise and minimise:
        raise InputError("give only one of maximise and minimise")
    named = _listed(controllers)
    entrant = entrant_keys(named[0] if len(named) == 1 else named)
    shared = entrant | held
    if not (names := shared["controllers"]):
        raise InputError("name the controllers to tune, such as abs,esc or my_abs.py")
    common = {key: value for key, value in shared.items() if key.partition(".")[0] in Scenario.model_fields}
    goal = Goal(maximise, -1) if maximise else Goal(minimise) if minimise else None
    if tests is None:
        tests = usual_tests(members_named(scenario_from(Given({"manoeuvre": "custom"} | common)), names))
    battery = make_tests(_listed(tests), shared, goal)
    first = battery[0]
    space = parameter_space(first.scenario, members_named(first.scenario, names), vary, held)
    tables_of(first.scenario)
    size = 4 + int(3 * math.log(max(len(space.axes), 2)))  # Hansen's default
    generations = _GENERATIONS if candidates is None else math.ceil(whole_number("candidates", candidates, 1) / size)
    if generations * size > _MOST_CANDIDATES:
        raise InputError(f"the search would have {generations * size:,} candidates; the limit is {_MOST_CANDIDATES:,}")
    path = None if out is None else check_file(out)
    if path and path.suffix.lower() != ".toml":
        raise InputError(f"{path} is to be a vehicle file, so its name must end in .toml")
    page = check_file(report) if report else path and check_file(path.with_suffix(".html"))
    plan = Plan(
        [test.keys for test in battery],
        {},
        {axis.key: axis.draw for axis in space.axes},
        1,
        whole_number("seed", seed, 0),
    )
    job = JudgedJob({"manoeuvre": "custom"}, plan, purpose=[goal, generations])
    _check_ranges(job, space, first.keys)

    means = Means(workers, scheduler, path and path.parent, "tune" if progress else None)
    with rounds_of(job, means, expected_runs(battery, generations, size)) as rounds:
        tuner = Tuner(space, battery, rounds, seed)
        values = tuner.best(generations, size)
        turns = tuner.unseen(values)

    present = {key: value for key, _, value in parameters_of(first.scenario)}
    start = {axis.key: present[axis.key] for axis in space.axes}
    tuned = scenario_from(Given(first.keys | values))
    tables, vehicle = _tables(tuned, first.keys | start), tuned.vehicle
    merged = {**vehicle.components} | {
        name: {**vehicle.components.get(name, {}), **table} for name, table in tables.items()
    }
    tuning = tuning_of(values, start, replace(vehicle, components=merged), turns, rounds.units)
    tuning.units = {axis.key: axis.unit or "1" for axis in space.axes}
    if tuner.idle:
        tuning.notes.append(f"These had no effect in the tests, and keep their values: {listed(tuner.idle)}.")
    if overriding := sorted(entrant.keys() & start.keys()):
        tuning.notes.append(f"Take {listed(overriding)} out of {named[0]}, or that file overrides the tuned vehicle.")
    subject = listed([Path(name).stem for name in names])
    files = {}
    if path:
        files[path] = vehicle_file(path, shared, tuning, f"Tuned for {subject} on {tuned.hardware} hardware")
    if page:
        from kamm.studies.tuning.report import tuning_report

        ends = tuning.table[["speed", "road.mu"]].astype(float).dropna()
        facts = [vehicle_fact(vehicle), ("Tests", ", ".join(test.name for test in battery))]
        if len(ends):
            facts += [
                ("Speed", span_of(ends["speed"].tolist(), "m/s")),
                ("Friction", span_of(ends["road.mu"].tolist(), "1")),
            ]
        facts += [("Hardware", tuned.hardware), ("Model", words(Path(tuned.plant).stem)), ("Seed", str(seed))]
        files[page] = tuning_report(
            f"The tuning of {listed([words(Path(name).stem) for name in names])}", tuning, space, tuner.tried, facts
        )
    write_files(files)
    return tuning
