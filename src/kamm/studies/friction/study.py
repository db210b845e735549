"""`kamm.friction_study`."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

from kamm.errors import InputError, nearest
from kamm.files.markup import csv_frame
from kamm.files.values import names_in
from kamm.files.vehicles import VehicleLike
from kamm.files.writing import check_folder, write_files
from kamm.studies.friction.combined import allowed_together, combined_gains
from kamm.studies.friction.consequences import mounting, tyre_equivalents, yaw_rate_limits
from kamm.studies.friction.criteria import mean_criteria
from kamm.studies.friction.fusion import fusion_summary, fusion_trials
from kamm.studies.friction.outcome import FrictionStudy
from kamm.studies.friction.points import main_grids
from kamm.studies.friction.regression import regressions
from kamm.studies.friction.report.sections import friction_report
from kamm.studies.friction.requirements import allowed, error_curves
from kamm.studies.friction.sensitivity import sensitivities
from kamm.studies.friction.subject import TyreName, make_subject
from kamm.studies.friction.summary import summarise
from kamm.studies.friction.surfaces import surface_gains, surface_summary
from kamm.studies.friction.trials import Bench, Trial
from kamm.studies.sweeps.plan import whole_number

PARTS = ("grids", "sensitivities", "requirements", "fusion", "combined", "surfaces")


def _checked_parts(parts: str | Sequence[str]) -> list[str]:
    names = names_in(parts)
    for name in names or [""]:
        if name not in PARTS:
            raise InputError(f"the study has no part '{name}'{nearest(str(name), PARTS)}")
    return names


def friction_study(
    vehicle: VehicleLike = "sedan",
    tyre: TyreName | Sequence[TyreName] | None = None,
    *,
    parts: str | Sequence[str] = PARTS,
    top_speed: float | str | None = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
    **keys: Any,
) -> FrictionStudy:
    """Weber's comparison of a friction sensor with an estimator, for `vehicle` on `tyre`, which may be several.

    By default the sedan gets his three tyres, and another vehicle its own. `parts` chooses among grids, sensitivities,
    requirements, fusion, combined and surfaces. `top_speed` scales all speeds, so that it takes the place of his
    240 km/h. `keys` hold for all runs, as in `run`: `as_printed=True` repeats the paper with its own laws, and
    `hardware="production"` puts a real car's sensors and hydraulics in.

    The folder `out` gets report.html, each table as CSV, and journals from which the same call resumes. `workers`,
    `scheduler` and `progress` are as in `sweep`.
    """
    chosen, subject = _checked_parts(parts), make_subject(vehicle, tyre, top_speed, keys)
    if workers is not None:
        whole_number("workers", workers, 1)
    folder = None if out is None else check_folder(out)
    bench, study = Bench(subject, folder, workers, scheduler, progress), FrictionStudy(subject)
    bench.claim_folder()
    if "grids" in chosen:
        gains = study._keep(
            "gains", bench.compare("grids", [Trial(point) for point in main_grids(subject, list(subject.tyres))])
        )
        study.tables["summary"] = summarise(gains)
        study.tables["criteria"] = mean_criteria(gains)
        study.tables["tyre_equivalents"] = tyre_equivalents(study["summary"])
        study.tables["regressions"], study.tables["regression_points"] = regressions(subject, gains)
    if "sensitivities" in chosen:
        study._keep("sensitivities", sensitivities(bench))
    if "requirements" in chosen:
        study.tables["requirements"] = allowed(study._keep("error_curves", error_curves(bench)))
        study.tables["yaw_rate_limits"] = yaw_rate_limits(study["requirements"], subject)
        study.tables["mounting"] = mounting(study["requirements"], subject)
    if "fusion" in chosen:
        study.tables["fusion"] = fusion_summary(study._keep("fusion_gains", fusion_trials(bench)))
    if "combined" in chosen:
        study.tables["combined"] = allowed_together(study._keep("combined_gains", combined_gains(bench)))
    if "surfaces" in chosen:
        study.tables["surfaces"] = surface_summary(study._keep("surface_gains", surface_gains(bench)))
    if folder:
        files = {folder / f"{name}.csv": csv_frame(table) for name, table in study.tables.items()}
        write_files(files | {folder / "report.html": friction_report(study)})
    return study
