"""`kamm.compare`: several sets of controllers through one battery of tests."""

from collections.abc import Iterable, Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from kamm.assembly.members import called, is_file, names_of_kind
from kamm.errors import InputError, nearest
from kamm.files.markup import csv_frame
from kamm.files.values import names_in
from kamm.files.writing import check_folder, write_files
from kamm.manoeuvres.catalogue import manoeuvre_class
from kamm.manoeuvres.catalogue.braking import Braking
from kamm.manoeuvres.loading import Given, flattened, read_keys, scenario_from
from kamm.manoeuvres.proportions import doubts
from kamm.manoeuvres.scenario import Scenario
from kamm.master.wiring import wire
from kamm.report.display import formatted, listed
from kamm.report.wording import vehicle_rows
from kamm.studies.sweeps.job import Job, without_keys_of
from kamm.studies.sweeps.plan import Plan
from kamm.studies.sweeps.sweep import complete
from kamm.verdicts.stability import has_stability_control

if TYPE_CHECKING:
    import pandas

Entrant = str | PathLike[str] | Iterable[str | PathLike[str]]


class Test(NamedTuple):
    title: str
    keys: dict[str, Any]


def _stop(title: str, **road: Any) -> Test:
    return Test(title, flattened({"manoeuvre": "braking", "road": road}))


BATTERY = {
    "dry": _stop("Dry (1.0)", mu=1.0),
    "wet": _stop("Wet (0.6)", mu=0.6),
    "snow": _stop("Snow (0.3)", mu=0.3),
    "ice": _stop("Ice (0.1)", mu=0.1),
    "split": _stop("Split (1.0 | 0.3)", mu_left=1.0, mu_right=0.3, split_follows_vehicle=True),
    "split-driver": Test(
        "Split, with a driver",
        flattened({"manoeuvre": "braking", "steering": "driver", "road": {"mu_left": 1.0, "mu_right": 0.3}}),
    ),
    "dry-to-snow": _stop("Dry to snow", mu=1.0, jump_at=15, mu_after=0.3),
    "snow-to-dry": _stop("Snow to dry", mu=0.3, jump_at=15, mu_after=1.0),
    "fmvss-126": Test("FMVSS 126", {"manoeuvre": "fmvss-126"}),
    "lane-change": Test("Lane change", {"manoeuvre": "double-lane-change"}),
}


def _head(key: str) -> str:
    return key.partition(".")[0]


def _names(controllers: Any) -> list[str]:
    if isinstance(controllers, str):
        controllers = controllers.split(",")
    names = list(controllers) if isinstance(controllers, Iterable) else [controllers]
    if not all(isinstance(name, str | PathLike) for name in names):
        raise InputError(f"controllers are given by their names or files, not as {controllers!r}")
    return [name for each in names if (name := fspath(each).strip()) not in ("", "none")]


def _file_titles(controllers: list[str]) -> set[str]:
    return {title for name, title in called(controllers).items() if is_file(name)}


def entrant_keys(entrant: Entrant) -> dict[str, Any]:
    """Of a scenario file, only what concerns its controllers counts."""
    if not (isinstance(entrant, str | PathLike) and fspath(entrant).lower().endswith(".toml")):
        return {"controllers": _names(entrant)}
    values = read_keys(entrant, {}).values
    if "controllers" not in values:
        raise InputError(f"{entrant} names no controllers")
    controllers = _names(values["controllers"])
    titles = {*_file_titles(controllers), *names_of_kind("controller", "estimator")}
    tables = tuple(f"{table}." for title in titles for table in (Scenario.settings_key(title), f"wiring.{title}"))
    return {key: value for key, value in values.items() if key.startswith(tables) or key == "friction_source"} | {
        "controllers": controllers
    }


def _labelled(entrants: Iterable[Entrant] | Mapping[str, Entrant]) -> dict[str, dict[str, Any]]:
    if isinstance(entrants, Mapping):
        return {str(label): entrant_keys(entrant) for label, entrant in entrants.items()}
    listed = [entrants] if isinstance(entrants, str | PathLike) else list(entrants)
    names = list(dict.fromkeys(tuple(_names(entrant)) for entrant in listed))
    short = [" + ".join(Path(name).stem for name in each) or "none" for each in names]
    labels = [label if short.count(label) == 1 else " + ".join(each) for label, each in zip(short, names, strict=True)]
    return {
        label: entrant_keys(each[0] if len(each) == 1 and each[0].lower().endswith(".toml") else each)
        for label, each in zip(labels, names, strict=True)
    }


def _chosen(tests: str | Iterable[str] | None) -> list[str]:
    names = names_in(BATTERY if tests is None else tests)
    stops = [name for name, test in BATTERY.items() if test.keys["manoeuvre"] == "braking"]
    names = [each for name in names for each in (stops if name == "braking" else [name])]
    for name in names or [""]:
        if name not in BATTERY:
            raise InputError(f"there is no test '{name}'{nearest(name, ['braking', *BATTERY])}")
    return [name for name in BATTERY if name in names]


def _case(test: Test, entrant: dict[str, Any], shared: Mapping[str, Any], all_files: set[str]) -> dict[str, Any]:
    """A shared key goes to the tests and the controllers that have it. `speed` is that of the stops."""
    manoeuvre = test.keys["manoeuvre"]
    absent = {
        key for each in BATTERY.values() for key in manoeuvre_class(each.keys["manoeuvre"]).model_fields
    } - manoeuvre_class(manoeuvre).model_fields.keys()
    absent |= set() if manoeuvre == "braking" else {"speed"}
    kept = without_keys_of(all_files - _file_titles(entrant["controllers"]), shared)
    return {key: value for key, value in kept.items() if _head(key) not in absent} | entrant | test.keys


def _notes(label: str, entrant: dict[str, Any], scenario: Scenario) -> list[str]:
    """Its wiring is tried here, on a straight stop."""
    stop = scenario.as_manoeuvre(Braking, speed=scenario.speed or 20.0)
    added = [name for name in scenario.controllers if name not in entrant["controllers"]]
    return [
        *(f"{label} also has Kamm's {name}, which another of its controllers acts through." for name in added),
        *wire(stop.system()).notes,
    ]


def _conditions(scenarios: list[Scenario]) -> dict[str, str]:
    speeds = [["Stops from", formatted(float(stop.speed), "m/s")] for stop in scenarios if isinstance(stop, Braking)]
    return {row[0]: row[1] for row in [*vehicle_rows(scenarios[0].vehicle), *speeds]}


def _without_yaw_control(table: "pandas.DataFrame", scenarios: list[Scenario]) -> list[str]:
    """Why an ABS alone does as badly as no controller."""
    blind = [
        run["controllers"]
        for run, scenario in zip(table.to_dict("records"), scenarios, strict=True)
        if run["test"] == "fmvss-126" and not (run["passed"] or run["error"]) and scenario.controllers
        if not has_stability_control(scenario.members())
    ]
    advice = "Add one, as in abs,esc, or score an ABS alone with --tests braking."
    return [f"FMVSS 126 tests a yaw controller, and there is none in {listed(blind)}. {advice}"] if blind else []


def compare(
    entrants: Iterable[Entrant] | Mapping[str, Entrant],
    /,
    *,
    tests: str | Iterable[str] | None = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
    **keys: Any,
) -> "pandas.DataFrame":
    """Run each of `entrants` through the battery, and return one row for each entrant and test.

    A row holds the metrics in SI, and `error`. An entrant is a set of controllers, such as "abs,esc", ["my_abs.py",
    "esc"] or "none", or a scenario file, of which the controllers with their wiring and parameters count. A dict of
    entrants gives them names. `tests` chooses from the battery: dry, wet, snow, ice, split, split-driver, dry-to-snow,
    snow-to-dry (together "braking"), fmvss-126 and lane-change. `keys` hold for all, as in `run`; `hardware` is one.

    The folder `out` gets scorecard.csv and report.html. `workers`, `scheduler` and `progress` are those of `sweep`.
    """
    shared = {key: value for key, value in flattened(keys).items() if value is not None}
    if fixed := sorted(key for key in shared if _head(key) in ("manoeuvre", "controllers", "road")):
        raise InputError(
            f"{fixed[0]} cannot be set: the comparison chooses the manoeuvres, the roads and the controllers"
        )
    labelled, chosen = _labelled(entrants), _chosen(tests)
    if not labelled:
        raise InputError("name the controllers to compare, such as abs,esc and my_abs.py,esc")
    folder = None if out is None else check_folder(out)
    all_files = set().union(*(_file_titles(entrant["controllers"]) for entrant in labelled.values()))
    pairs = [(label, name) for name in chosen for label in labelled]
    cases = [_case(BATTERY[name], labelled[label], shared, all_files) for label, name in pairs]
    scenarios = [scenario_from(Given(case)) for case in cases]  # bad input ends the comparison before it begins
    notes = [
        note
        for (label, _), scenario in zip(pairs[: len(labelled)], scenarios, strict=False)
        for note in _notes(label, labelled[label], scenario)
    ]

    runs = complete(
        Job({"manoeuvre": "braking"}, Plan(cases, {}, {}, 1, 0)),
        None,
        workers,
        scheduler,
        "compare" if progress else None,
    )
    table = type(runs)(runs[list(dict.fromkeys(["passed", *runs.attrs["metrics"], "error"]))].copy())
    table.insert(0, "test", [name for _, name in pairs])
    table.insert(0, "controllers", [label for label, _ in pairs])
    table.attrs = {
        "units": {name: runs.attrs["units"][name] for name in runs.attrs["metrics"]},
        "tests": {name: BATTERY[name].title for name in chosen},
        "entrants": {label: list(scenario.controllers) for (label, _), scenario in zip(pairs, scenarios, strict=True)},
        "vehicle": scenarios[0].vehicle.name,
        "conditions": _conditions(scenarios)
        | {key: str(value) for key, value in shared.items() if key not in ("vehicle", "tyre")},
        "notes": list(dict.fromkeys([*notes, *doubts(scenarios[0].vehicle), *_without_yaw_control(table, scenarios)])),
    }
    if folder:
        from kamm.studies.comparison.scorecard import scorecard_report

        write_files({folder / "scorecard.csv": csv_frame(table), folder / "report.html": scorecard_report(table)})
    return table
