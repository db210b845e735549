"""The study's arithmetic, on cases whose answers are known."""

import math

import numpy as np
import pandas
import pytest

import kamm
from kamm.studies.agreement import differs
from kamm.studies.friction.combined import DELAYS, ERRORS, allowed_together
from kamm.studies.friction.consequences import equal_grip_for_distance, mounting, yaw_rate_limits
from kamm.studies.friction.gains import gains, transition_gain
from kamm.studies.friction.paper import printed
from kamm.studies.friction.points import main_grids, points
from kamm.studies.friction.regression import EQUATIONS, Factors, least_squares, quality
from kamm.studies.friction.requirements import allowed, limit
from kamm.studies.friction.subject import make_subject
from kamm.studies.friction.trials import Bench, Trial


@pytest.fixture(scope="module")
def sedan():
    return make_subject("sedan", None, None, {})


def test_the_tyres_curvatures_are_those_of_table_2_2(sedan):
    assert [tyre.curvature_x for tyre in sedan.tyres.values()] == pytest.approx([-58.8, -14.0, -3.6], rel=0.12)
    assert [tyre.curvature_y for tyre in sedan.tyres.values()] == pytest.approx([-75.8, -28.0, -5.4], rel=0.12)


def test_the_grids_have_the_papers_points(sedan):
    """His counts for the jumps, 192 and 144, include the points without a jump."""
    grid = pandas.DataFrame(main_grids(sedan, list(sedan.tyres)))
    surface = grid["road"].replace(
        {"rising": "jump", "falling": "jump", "split_inner": "split", "split_outer": "split"}
    )
    assert not grid.duplicated().any()
    assert list(grid.groupby(["manoeuvre", surface], sort=False).size()) == [
        48,
        192 - 48,
        72,
        2 * 144,
        2 * 36,
        2 * (144 - 36),
        2 * 108,
    ]


def late_stop(speed, deceleration, delay):
    """The metrics of a vehicle that starts to brake `delay` after the phase begins."""
    settled = speed - deceleration * (1 - delay)
    distance = speed - deceleration * (1 - delay) ** 2 / 2
    phases = {
        "distance_onset": distance,
        "distance_jump": distance,
        "jump_speed": speed,
        "settled_speed": settled,
        "settled_deceleration": deceleration,
    }
    ideal = speed**2 / (2 * deceleration)
    return phases | {"stopping_distance": speed * delay + ideal, "ideal_stopping_distance": ideal, "error": ""}


def test_a_delay_costs_the_distance_driven_in_it(sedan):
    point = next(points(sedan, "braking", "uniform", ["esc"], ["weber-2"], [108], [(0.4, 0.4)]))
    rows = {row["phase"]: row for row in gains(point, late_stop(30, 4, 0.1), late_stop(30, 4, 0))}
    assert [rows[phase]["distance_gain"] for phase in ("onset", "steady", "whole")] == pytest.approx(
        [3, 0, 3], abs=1e-9
    )
    assert rows["onset"]["relative_distance_gain"] == pytest.approx(3 / 112.5)


def test_meeting_a_jump_faster_is_not_counted_as_its_loss():
    assert transition_gain(late_stop(30.5, 4, 0.1), late_stop(30, 4, 0), "jump") == pytest.approx(30.5 * 0.1)


@pytest.mark.parametrize("fault", [{"error": "no trim"}, {"wheel_lift_time": 0.4}, {"spun": True}])
def test_a_run_that_did_not_stop_gives_no_distance(sedan, fault):
    point = next(points(sedan, "braking-in-turn", "uniform", ["esc"], ["weber-2"], [108], [(0.4, 0.4)]))
    good = late_stop(30, 4, 0) | {"ay_deviation": 1}
    rows = list(gains(point, good | {"stopping_distance": None, "ay_deviation": 3} | fault, good))
    assert all(math.isnan(row["distance_gain"]) and row["estimator_trouble"] for row in rows)
    assert (rows[-1]["deviation_gain"] == 2) == ("spun" in fault)


@pytest.mark.parametrize("name", ["5.1", "5.4", "5.5"])
def test_his_coefficients_in_our_terms_give_his_examples(name):
    row, equation = printed("regressions").set_index("equation").loc[name], EQUATIONS[name]
    assert (equation.design(equation.example) @ row.filter(regex=r"b\d").dropna())[0] == pytest.approx(
        row["example"], rel=0.01
    )


def test_the_fit_recovers_coefficients_and_drops_terms_that_repeat():
    x, noise = np.linspace(1, 9, 2000), np.random.default_rng(0).normal(0, 0.1, 2000)
    design, values = np.column_stack([x, -14 * x, 1e4 * x**2]), 2 * x + 3 * x**2 + noise
    b = least_squares(design, values)
    assert b == pytest.approx([2, 0, 3e-4], rel=0.01)
    found = quality(values, design @ b, 2)
    assert found["deviation"] == pytest.approx(0.1, rel=0.05)
    assert found["determination"] == pytest.approx(found["correlation"] ** 2)


def test_a_limit_is_the_first_crossing_or_the_end_of_the_range():
    assert limit([0, 1, 2, 3], [4, 2, -6, 5], 0) == 1.25
    assert limit([0, -1, -2], [4, 3, 3], 2) == -2
    assert limit([0, 1, 2], [4, 3, math.nan], 0) == 1


def test_the_allowed_error_is_the_tightest_of_the_cases_that_are_ahead():
    case = {"manoeuvre": "braking", "road": "uniform", "system": "esc", "tyre": "a", "quantity": "sensor_error"}
    curves = pandas.DataFrame(
        case
        | {
            "speed": speed,
            "value": error,
            "distance_gain": top - abs(error) / (left if error < 0 else right),
            "relative_deviation_gain": math.nan,
        }
        for speed, top, left, right in ((10, 1, 0.06, 0.5), (20, 1, 0.1, 0.16), (30, -1, 1, 1))
        for error in (-0.2, -0.1, 0, 0.1, 0.2)
    )
    (row,) = allowed(curves).to_dict("records")
    assert [row[name] for name in ("lowest", "highest", "lowest_for_half", "highest_for_half")] == pytest.approx(
        [-0.06, 0.16, -0.03, 0.08]
    )
    assert (row["ahead"], row["cases"], row["paper_lowest"], row["paper_table"]) == (2, 3, -0.07, "5.12")


def test_the_gain_in_braking_grows_with_speed_low_friction_and_a_sharp_peak(sedan):
    chosen = points(sedan, "braking", "uniform", ["esc"], sedan.outer_tyres, (60, 120), [(0.2, 0.2), (0.7, 0.7)])
    gain = (
        Bench(sedan, workers=1)
        .compare("test", [Trial(point) for point in chosen])
        .query("telling")["distance_gain"]
        .to_numpy()
        .reshape(2, 2, 2)
    )
    assert (gain > 0).all()
    assert (gain[0] > gain[1]).all() and (gain[:, 1] > gain[:, 0]).all() and (gain[..., 0] > gain[..., 1]).all()


def test_a_jump_is_met_at_its_nominal_speed(sedan):
    chosen = points(sedan, "braking", "jump", ["esc"], ["weber-2"], [120], [(0.1, 1), (1, 0.7)])
    found = Bench(sedan, workers=1).compare("test", [Trial(point) for point in chosen])
    np.testing.assert_allclose(found["jump_speed"], 120 / 3.6, rtol=0.02)


def test_another_vehicle_keeps_its_tyre_and_a_model_car_gets_its_own_speeds():
    van, model = (make_subject(name, None, None, {}) for name in ("van", "model-car"))
    assert (list(van.tyres), van.speed_scale) == (["van"], 1)
    assert model.speed_scale < 0.5 and model.steering_scale < 0.5


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--tyre", "missing.tir"], "missing.tir"),
        (["--vehicle", "sedna"], "sedan"),
        (["--parts", "grid"], "grids"),
        (["--top-speed", "240"], "m/s"),
        (["--set", "road.mu=0.5"], "sets 'road.mu' itself"),
        (["--set", "road.surface=sno"], "snow"),
        (["--set", "as_printed=perhaps"], "as_printed"),
        (["--set", "esc.gian=2"], "gain"),
        (["--workers", "0"], "workers"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(command, tmp_path, arguments, cause):
    outcome = command("study", "friction", *arguments)
    assert outcome.status == 2 and cause in outcome.err
    assert not list(tmp_path.iterdir())


def test_the_call_is_public():
    with pytest.raises(kamm.InputError, match="no part"):
        kamm.friction_study(parts=[])


@pytest.mark.parametrize(
    ("name", "printed_mean", "standstill"), [("5.1", 1.5, 1), ("5.2", 0.9, 1), ("5.4", 11.6, 0.8), ("5.5", 11.2, 0.8)]
)
def test_only_his_means_of_the_lane_change_count_the_points_at_standstill(sedan, name, printed_mean, standstill):
    """His own functions, averaged over the simulated points, show it."""
    equation, grid = EQUATIONS[name], pandas.DataFrame(main_grids(sedan, list(sedan.tyres)))
    grid = grid[(grid[["manoeuvre", "road", "system"]] == list(equation.situation)).all(axis=1)]
    curvatures = (-58.8, -14.0, -3.6) if standstill == 1 else (-75.8, -28.0, -5.4)
    k = grid["tyre"].map(dict(zip(sedan.tyres, curvatures, strict=True)))
    factors = Factors(3.6 * grid["speed"], grid["mu"], grid["mu_2"] - grid["mu"], k, np.degrees(grid["amplitude"]))
    b = printed("regressions").set_index("equation").loc[name].filter(regex=r"b\d").dropna()
    assert standstill * (equation.design(factors) @ b).mean() == pytest.approx(printed_mean, rel=0.06)


def test_error_and_delay_together_on_a_known_surface():
    case = {"manoeuvre": "braking", "road": "rising", "system": "esc", "relative_deviation_gain": math.nan}
    runs = pandas.DataFrame(
        case | {"sensor_error": error, "sensor_delay": delay, "distance_gain": 1 - abs(error) / 0.15 - delay / 0.06}
        for error in ERRORS
        for delay in DELAYS
    )
    table = allowed_together(runs).set_index("sensor_delay")
    assert list(table.loc[0.02, ["lowest", "highest", "highest_for_half"]]) == pytest.approx([-0.1, 0.1, 0.025])
    assert math.isnan(table.loc[0.04, "highest_for_half"]) and math.isnan(table.loc[0.08, "highest"])


def his_limits():
    table = printed("requirements")
    names = ["lowest", "highest", "lowest_for_half", "highest_for_half"]
    table.loc[table["quantity"] == "sensor_delay", names] /= 1000
    return table.assign(**{f"paper_{name}": table[name] for name in names})


def test_his_limits_give_his_yaw_rate_errors_and_his_preview(sedan):
    (row,) = yaw_rate_limits(his_limits(), sedan).query("system == 'afs' and 27 < speed < 28").to_dict("records")
    found = np.degrees([row[name] for name in ("lowest", "highest", "lowest_for_half", "highest_for_half")])
    assert found == pytest.approx([-2, 1.2, -1.6, 1], abs=0.05)
    (row,) = mounting(his_limits(), sedan).query("manoeuvre == 'braking-in-turn' and speed > 66").to_dict("records")
    assert row["preview"] == pytest.approx(0.01, abs=0.001)
    assert row["allowed_processing"] == pytest.approx(0.019 + 0.7 / (240 / 3.6))
    assert row["least_distance_for_half"] == pytest.approx(0.01 * 240 / 3.6)


def test_a_sensor_that_looks_ahead_makes_up_for_its_delay():
    keys = {"road": {"mu": 0.9, "jump_at": 10, "mu_after": 0.2}, "speed": 35, "duration": 0.5, "record_step": 0.001}
    late = {"friction_sensor.preview": 0.7, "friction_sensor.delay": 0.7 / 35}
    runs = (kamm.run("custom", friction_source="sensor", **keys, **more) for more in ({}, late))
    assert abs(np.diff([np.argmax(run["friction_fl"] < 0.5) for run in runs])[0]) <= 1


def test_twice_the_grip_halves_the_stop():
    assert equal_grip_for_distance(pandas.Series([0.5, 0.0])).tolist() == [1, 0]


@pytest.mark.parametrize(
    ("ours", "theirs", "marked"),
    [(9.4, 14, False), (9.3, 14, True), (22, 14, True), (-1.2, 1.2, True), (0.04, 0, False), (math.nan, 1, True)],
)
def test_a_figure_is_marked_by_its_sign_and_a_factor_of_one_and_a_half(ours, theirs, marked):
    assert differs(ours, theirs) == marked
