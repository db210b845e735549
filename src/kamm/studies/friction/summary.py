"""The largest and the mean gains of the main grids: Tables 5.9, 5.16, 5.26 and 5.27."""

import pandas

from kamm.studies.friction.gains import GAINS
from kamm.studies.friction.paper import beside_paper, printed, with_all_tyres
from kamm.studies.friction.points import SITUATION

_KEYS = [*SITUATION, "phase", "tyre"]
# His means of the lane change count 36 points at standstill, whose gain is 0, beside the 144 simulated ones: that is
# what eq. 5.4 and 5.5 average to. Eq. 5.1 and 5.2 show that those of straight braking do not.
_WITH_STANDSTILL = 180 / 144


def summarise(gains: pandas.DataFrame) -> pandas.DataFrame:
    """`paper_mean_*` is what he prints, and `paper_simulated_mean_*` his mean over the points that ours is over."""
    groups = with_all_tyres(gains).groupby(_KEYS, sort=False)
    table = groups.agg(
        points=("speed", "size"),
        telling=("telling", "all"),
        **{f"{how}_{name}": (name, how) for how in ("max", "mean", "min") for name in GAINS},
    )
    his = printed("gains")
    his[[name for name in his if "relative" in name]] /= 100
    factor = his["manoeuvre"].map({"sine-steer": _WITH_STANDSTILL}).fillna(1)
    his = his.assign(**{f"simulated_mean_{name}": his[f"mean_{name}"] * factor for name in GAINS})
    return beside_paper(table.reset_index(), his, _KEYS)


def headline(summary: pandas.DataFrame) -> pandas.DataFrame:
    """For each manoeuvre and system, in the telling phases: the largest gains, and the mean of the roads' means."""
    telling = summary.query("tyre == 'all' and telling")
    hows = {name: how for name in summary for how in ("mean", "max") if f"{how}_" in name}
    return telling.groupby(["manoeuvre", "system"], sort=False).agg(hows).reset_index()
