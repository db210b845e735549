"""`kamm.stress`."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from kamm.errors import InputError
from kamm.files.writing import check_folder
from kamm.manoeuvres.loading import Given, flattened, read_keys, scenario_from
from kamm.manoeuvres.scenario import Scenario
from kamm.studies.search.rounds import JudgedJob, Means, rounds_of
from kamm.studies.search.space import Space, make_space
from kamm.studies.stress.aims import Aim, make_aim
from kamm.studies.stress.envelopes import envelope, unaware_of_load, usual_runs
from kamm.studies.stress.exploration import Exploration, chart, climb, importance
from kamm.studies.stress.failures import MOST_REDUCED, cost_of_reducing, distinct_failures
from kamm.studies.stress.findings import Findings
from kamm.studies.stress.harm import HarmJob
from kamm.studies.stress.report import main_figures, write_findings
from kamm.studies.stress.summary import findings_of
from kamm.studies.sweeps.job import Case
from kamm.studies.sweeps.plan import Plan, flat_ranges, whole_number

_SURVEY, _MAP, _REDUCTION = 0.3, 0.12, 0.12  # of the runs; the climbs get the rest
_LEAST_SURVEY, _FIRST, _MOST_RUNS = 16, 64, 1_000_000
_NO_CRITERIA = "The scenario has no criterion, so the search was for harm against the uncontrolled car."


def _usual_scenario(given: Given, vary: Mapping[str, Any]) -> Scenario:
    """Some keys are valid only together with a varied one, which then stands at its first value."""
    try:
        return scenario_from(given)
    except InputError:
        with suppress(InputError, TypeError, KeyError, IndexError):
            firsts = {key: (ends["choices"] if isinstance(ends, Mapping) else ends)[0] for key, ends in vary.items()}
            return scenario_from(Given(given.values | {key: end for key, end in firsts.items() if "@" not in key}))
        raise


def _check_ends(job: JudgedJob, space: Space) -> None:
    """A misspelt key or a range that the key does not have is bad input, and no finding."""
    middle = np.full(len(space.axes), 0.5)
    for place, axis in enumerate(space.axes):
        choices = len(axis.draw.choices)
        for share in (np.arange(choices) + 0.5) / choices if choices else (0.0, 1.0):
            job.scenario(Case(0, space.keys(np.where(np.arange(len(middle)) == place, share, middle))))


def _survey(search: Exploration, limit: float | str | None) -> None:
    """Some runs go first, which show a wrong name before the work is done."""
    search.visit([search.space.usual], "usual")
    surveyed = max(int(_SURVEY * search.budget), _LEAST_SURVEY)
    search.survey(min(surveyed, _FIRST))
    if all(visit.trial.refused for visit in search.visits):
        raise InputError(search.visits[-1].trial.error)
    search.aim = search.aim.checked([visit.trial for visit in search.visits], search.rounds.units, limit)
    search.survey(surveyed - _FIRST)


def _fitting_aim(job: JudgedJob, aim: Aim, usual: Scenario, space: Space, means: Means) -> tuple[Aim, dict[str, Any]]:
    """Harm takes the place of criteria that are not there. Also the keys that the metric needs to be measured."""
    if aim.harm and not (usual.controllers or any(axis.key == "controllers" for axis in space.axes)):
        raise InputError("harm is measured against the car without controllers, and this scenario has none")
    with rounds_of(job, replace(means, folder=None, label=None), 1) as rounds:
        keys = space.keys(space.usual)
        (trial,) = rounds.run([keys])
        if trial.error or aim.criterion:
            return aim, {}
        if aim.metric and (name := aim.metric.removeprefix("added_")) not in trial.metrics:
            (whole,) = rounds.run([keys | {"record": None}])
            return aim, {"record": None} if name in whole.metrics else {}
    return replace(aim, harm=aim.harm or (not (aim.metric or trial.criteria) and bool(usual.controllers))), {}


def stress(
    scenario: str | PathLike[str],
    /,
    vary: Mapping[str, Any] | None = None,
    *,
    maximise: str | None = None,
    minimise: str | None = None,
    limit: float | str | None = None,
    criterion: str | None = None,
    harm: bool = False,
    runs: int | None = None,
    seed: int = 0,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
    **keys: Any,
) -> Findings:
    """Search `scenario` for its worst run and its distinct failures, in at most `runs` runs that follow from `seed`.

    `vary` gives each key as `(low, high)` or `{"choices": [...]}`; without it, the scenario's envelope of real
    conditions is searched. A knot of a trace is a key such as "inputs.steering_wheel_angle@1.5". `keys` hold for all
    runs, as in `run`.

    The search is for the smallest margin to any criterion, or to those that have `criterion` in their names. It is for
    a metric instead with `maximise` or `minimise`, and a run beyond `limit` then fails too. With `harm` it is for what
    the controllers make worse than it is without them.

    The folder `out` gets report.html, findings.json, table.csv, worst.toml and a scenario file for each failure, and
    lets an interrupted call resume. `workers`, `scheduler` and `progress` are those of `sweep`.
    """
    asked = make_aim(maximise, minimise, criterion, harm, limit is not None)
    given, held = read_keys(scenario, keys), {key: value for key, value in flattened(keys).items() if value is not None}
    usual = _usual_scenario(given, ranges := flat_ranges(vary or {}))
    if twice := sorted(ranges.keys() & held.keys()):
        raise InputError(f"{twice[0]} is both set and varied")
    if not ranges:
        ranges, held = dict(envelope(usual, held)), held | unaware_of_load(usual, given.values)
        given.update(held)
    space = make_space(usual, ranges)
    if not space.axes:
        raise InputError("all keys of the scenario's envelope are set, so nothing is left to vary")
    budget = usual_runs(usual) if runs is None else whole_number("runs", runs, 2)
    if budget > _MOST_RUNS:
        raise InputError(f"the search would have {budget:,} runs; the limit is {_MOST_RUNS:,}")
    name = Path(scenario).stem
    means = Means(workers, scheduler, None if out is None else check_folder(out), name if progress else None)
    plan = Plan([{}], {}, {axis.key: axis.draw for axis in space.axes}, 1, whole_number("seed", seed, 0))
    job = JudgedJob(given.values, plan)
    _check_ends(job, space)
    aim, needed = _fitting_aim(job, asked, usual, space, means)

    job = (HarmJob if aim.harm else JudgedJob)(given.values | needed, plan, purpose=[aim, limit, budget])
    with rounds_of(job, means, budget) as rounds:
        search = Exploration(space, aim, rounds, budget, seed)
        _survey(search, limit)
        for_reducing = min(int(_REDUCTION * budget), MOST_REDUCED * cost_of_reducing(space))
        for_map = min(int(_MAP * budget), 21 ** min(len(space.axes), 2))
        climb(search, search.left - for_map - for_reducing)
        ranking = importance(search)
        mapped = chart(search, list(ranking or plan.draws), min(for_map, search.left))
        failures = distinct_failures(search, list(ranking))
    findings = findings_of(search, failures, ranking, held)
    findings.notes += [_NO_CRITERIA] * (aim.harm and not harm)
    findings.figures = main_figures(findings, search, mapped)
    if means.folder:
        write_findings(means.folder, name, findings, search, mapped, given.values)
    return findings
