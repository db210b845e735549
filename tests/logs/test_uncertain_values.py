import pytest

import kamm
from kamm.analysis.fitting.quantities import Estimate, judged
from kamm.report.log_wording import estimate_rows


@pytest.mark.parametrize(
    ("name", "value", "interval", "status"),
    [
        ("tyre_curvature", -0.3, 0.8, "uncertain"),
        ("tyre_curvature", -1.3, 0.8, "fitted"),
        ("steering_offset", 1e-4, 1e-3, "fitted"),
        ("steering_offset", 1e-4, 0.02, "uncertain"),
        ("drive_front_share", 0.0, 0.1, "fitted"),
    ],
)
def test_an_interval_larger_than_the_value_determines_only_what_may_be_zero(name, value, interval, status):
    assert judged(name, Estimate(value, "1", "fitted", interval)).status == status


@pytest.mark.slow
def test_a_real_logs_table_marks_such_values(reference):
    log = kamm.read_log(reference / "logs/revs_250lm.csv", ["road_wheel_angle=delta"])
    fit = kamm.fit(log, mass=982, cg_to_front_axle=1.33, cg_to_rear_axle=1.07)
    rows = dict(zip(fit.estimates, estimate_rows(fit), strict=True))
    wide = [name for name, each in fit.estimates.items() if (each.uncertainty or 0) > abs(each.value)]
    assert set(wide) - {"steering_offset"}
    for name in set(wide) - {"steering_offset"}:
        assert name in fit.undetermined and "not determined" in rows[name][-1] and f"uncertain: {name}" in fit.toml()
