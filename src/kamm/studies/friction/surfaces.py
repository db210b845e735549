"""Beyond the paper: real surfaces, whose slip curves are not the dry one scaled down.

The sensor reads their friction, and knows no more than the estimator of where their curves peak.
"""

import pandas

from kamm.manoeuvres.keys.surfaces import SURFACES
from kamm.studies.friction.gains import GAINS
from kamm.studies.friction.points import SYSTEMS, points
from kamm.studies.friction.trials import Bench, Trial

_KM_PER_HOUR = (50, 80, 110, 140)


def surface_gains(bench: Bench) -> pandas.DataFrame:
    """Whole manoeuvres on the middle tyre, on all surfaces or on the one that the study was given."""
    subject, trials = bench.subject, []
    tyre, given = [subject.middle_tyre], subject.keys.get("road.surface")
    for surface in [given] if given else SURFACES:
        mu = SURFACES[surface].get("mu", 1.0)
        for manoeuvre, systems, degrees in (
            ("braking", ["esc"], [0]),
            ("sine-steer", list(SYSTEMS), [90, 150]),
            ("braking-in-turn", list(SYSTEMS), [0]),
        ):
            chosen = points(subject, manoeuvre, "uniform", systems, tyre, _KM_PER_HOUR, [(mu, mu)], degrees)
            trials += [Trial(point, {"surface": surface}, {"road.surface": surface}) for point in chosen]
    return bench.compare("surfaces", trials).query("phase == 'whole'").reset_index(drop=True)


def surface_summary(gains: pandas.DataFrame) -> pandas.DataFrame:
    """The mean gains, each with the lowest and the highest of its points. `unjudged` counts those with trouble."""
    marked = gains.assign(unjudged=(gains[["estimator_trouble", "source_trouble"]] != "").any(axis=1))
    figures = {f"{how}_{name}": (name, how) for how in ("mean", "min", "max") for name in GAINS}
    groups = marked.groupby(["surface", "manoeuvre", "system"], sort=False)
    return groups.agg(points=("speed", "size"), unjudged=("unjudged", "sum"), **figures).reset_index()
