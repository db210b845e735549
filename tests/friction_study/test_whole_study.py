import pandas
import pytest

import kamm
from kamm.studies.friction.fusion import ERRORS
from kamm.studies.friction.points import main_grids, points
from kamm.studies.friction.subject import make_subject
from kamm.studies.friction.trials import Bench, Trial

pytestmark = pytest.mark.slow
MEASURES = ["distance_gain", "relative_deviation_gain"]


def test_the_main_grids_show_the_papers_pattern(tmp_path):
    study = kamm.friction_study(tyre="weber-2", parts="grids", out=tmp_path)
    grid, summary = study["gains"].query("telling"), study["summary"]
    assert not study.errors
    assert not (grid.groupby("manoeuvre")[MEASURES].mean() <= 0).any(axis=None)
    assert 0.01 < grid["relative_distance_gain"].max() < 0.15
    largest = grid.groupby("manoeuvre")["relative_deviation_gain"].max()
    assert largest["braking-in-turn"] > 0.2
    straight = summary.query("manoeuvre == 'braking' and road == 'uniform' and phase == 'onset'").iloc[0]
    assert straight["mean_distance_gain"] == pytest.approx(1.5, rel=0.3)
    assert summary["paper_table"].notna().sum() == 5 + 8 + 8 + 8
    assert study["regressions"].set_index("equation").loc["5.1", "determination"] > 0.95
    assert f"{straight['max_distance_gain']:.2f} (8.30)" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_lane_change_gains_as_in_the_paper_with_his_estimator_and_little_with_kamms():
    """The sensor's runs are the same on both sides, so it is the estimator that has got better."""

    def gains(**keys):
        subject = make_subject("sedan", "weber-2", None, keys)
        frictions = [(mu, mu) for mu in (0.1, 0.4, 0.7, 1.0)]
        chosen = points(subject, "sine-steer", "uniform", ["esc", "afs"], ["weber-2"], (60, 120, 240), frictions, [120])
        table = Bench(subject).compare("test", [Trial(point) for point in chosen]).query("telling")
        return table.groupby("system")["relative_deviation_gain"]

    printed, his_estimator, default = gains(as_printed=True), gains(**{"friction_estimator.printed": True}), gains()
    assert (printed.max() > 0.2).all() and (his_estimator.max() > 0.2).all()
    assert 1 / 1.5 < printed.mean()["afs"] / 0.14 < 1.5
    assert (default.mean() < his_estimator.mean() / 3).all()
    # Beside the AFS, Kamm's ESC slows the car, which the deviation does not credit. Without that the sensor is ahead.
    assert gains(**{"esc.slowing_with_afs": 0}).mean()["afs"] > 0


def test_as_printed_straight_braking_gains_what_his_table_says():
    subject = make_subject("sedan", None, None, {"as_printed": True})
    chosen = [
        point
        for point in main_grids(subject, list(subject.tyres))
        if point.manoeuvre == "braking" and point.road in ("uniform", "rising")
    ]
    gains = Bench(subject).compare("test", [Trial(point) for point in chosen]).query("telling")
    ratios = gains.groupby("road")["distance_gain"].mean() / pandas.Series({"uniform": 1.5, "rising": 0.9})
    assert ratios.between(1 / 1.5, 1.5).all()


def test_fused_with_a_sensor_that_is_far_off_is_no_worse_than_the_estimator():
    subject = make_subject("sedan", "weber-2", None, {})
    chosen = main_grids(subject, ["weber-2"])[::5]
    trials = [
        Trial(point, {"error": error}, own={"friction_sensor.offset": error}, source="fused")
        for point in chosen
        for error in ERRORS
    ]
    flawless = [Trial(point, {"error": 0}) for point in chosen if point.manoeuvre == "braking-in-turn"]
    whole = Bench(subject).compare("fusion", trials + flawless).query("phase == 'whole'")
    means = whole.groupby(["error", "manoeuvre"])[[*MEASURES, "relative_distance_gain"]].mean()
    for error in ERRORS:
        fused = means.loc[error]
        assert fused.notna().to_numpy().sum() == 7
        assert not (fused[["relative_distance_gain", "relative_deviation_gain"]] < 0).any(axis=None)
        assert fused.loc["braking", "distance_gain"] > 0
        # In a turn even a flawless sensor loses metres, for the reason that the next test shows.
        turning = means["distance_gain"].xs("braking-in-turn", level="manoeuvre")
        assert turning[error] >= min(turning[0], 0)


def test_on_a_split_in_a_turn_the_estimator_buys_its_shorter_stop_with_a_swerve():
    """Until it has learnt the road it brakes the inner side too hard, which sheds speed and turns the car."""
    road = {"mu_left": 0.4, "mu_right": 0.1, "split_follows_vehicle": True}
    estimator, sensor = (
        kamm.run("braking-in-turn", tyre="weber-2", speed="160 km/h", road=road, friction_source=source, duration=3)
        for source in ("estimator", "sensor")
    )
    assert estimator["speed"][-1] < sensor["speed"][-1] - 0.3
    assert estimator.metrics["max_yaw_rate"] > 1.4 * sensor.metrics["max_yaw_rate"]


def test_the_new_parts_run_as_printed_on_production_hardware_and_a_real_surface(command, tmp_path):
    keys = ("--set", "as_printed=true", "--set", "hardware=production", "--set", "road.surface=wet")
    outcome = command("study", "friction", *keys, "--top-speed", "100 km/h", "--parts", "surfaces", "--out", "out")
    assert outcome.status == 0 and "wet" in outcome.out
    table = pandas.read_csv(tmp_path / "out" / "surfaces.csv")
    assert set(table["surface"]) == {"wet"} and table["points"].sum() == 28 and table["unjudged"].sum() == 0


def test_a_delay_narrows_the_allowed_error():
    limits = kamm.friction_study(tyre="weber-1", parts="combined", top_speed="120 km/h", as_printed=True)["combined"]
    rising = limits.query("manoeuvre == 'braking' and road == 'rising'").set_index("sensor_delay")
    assert rising["gain"].iloc[1:].is_monotonic_decreasing
    assert rising.loc[0, "lowest"] < rising.loc[0.02, "lowest"] < 0
    assert rising.loc[0.16, ["lowest", "highest"]].isna().all()


def test_the_command_on_another_car_resumes_and_keeps_studies_apart(command, tmp_path):
    arguments = ("study", "friction", "--vehicle", "van", "--top-speed", "120 km/h", "--out", "out", "--parts")
    assert command(*arguments, "sensitivities,requirements").status == 0
    limits = pandas.read_csv(tmp_path / "out" / "requirements.csv", dtype={"paper_table": str})
    assert set(limits["paper_table"]) == {"5.12", "5.13", "5.19", "5.29", "5.30"}
    delay = limits.query("manoeuvre == 'braking' and road == 'rising' and quantity == 'sensor_delay'").iloc[0]
    assert 0 < delay["highest_for_half"] < delay["highest"]
    changes = (
        pandas.read_csv(tmp_path / "out" / "sensitivities.csv")
        .query("manoeuvre == 'braking' and road == 'uniform'")
        .set_index("parameter")
    )
    assert changes.loc["estimator delay", "distance_gain"] > changes.loc["base", "distance_gain"] > 0

    report = (tmp_path / "out" / "report.html").read_bytes()
    again = command(*arguments, "sensitivities,requirements")
    assert "resumed" in again.err and (tmp_path / "out" / "report.html").read_bytes() == report
    other = command(*arguments, "grids", "--tyre", "weber-1")
    assert other.status == 2 and "different" in other.err and (tmp_path / "out" / "report.html").read_bytes() == report
