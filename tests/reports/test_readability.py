"""What a reader needs who was not there when the report was made."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pytest

import kamm
from kamm.master.result import Criterion
from kamm.report.analyses.rollover_design import region_plot
from kamm.report.plots import time_plot
from kamm.report.run_report import run_report
from kamm.report.wording import limit_of


def parts(report):
    """Its text and its figures."""
    text, figures = re.search(r"<main>(.*)</main>\n<script[^>]*>(.*?)</script>", report.decode(), re.DOTALL).groups()
    return " ".join(re.sub(r"<[^>]*>", " ", text).split()), json.loads(figures)


def test_what_stays_at_zero_gets_no_plot():
    _, figures = parts(run_report(kamm.run("step-steer", controllers="none")))
    assert "Brake pressure (bar)" not in [figure["layout"]["yaxis"]["title"]["text"] for figure in figures]
    text, _ = parts(run_report(kamm.run("braking", controllers="none")))
    assert "The path from above" not in text and "Distance, onset phase" in text


def test_a_curve_does_not_hide_its_twin():
    first, other = (kamm.run("step-steer", controllers="none", amplitude=angle) for angle in (0.3, 0.6))
    twin = kamm.run("step-steer", controllers="abs", amplitude=0.3)
    assert [trace["line"]["dash"] for trace in time_plot({"a": first, "b": twin, "c": other}, "ay")["data"]] == [
        "solid",
        "dash",
        "solid",
    ]


def test_a_count_has_a_whole_limit():
    assert limit_of(Criterion("Cones hit", 2, 0)) == "at most 0"


def test_a_sweep_names_what_all_runs_share(tmp_path):
    kamm.sweep("braking", {"road.mu": [0.5, 1]}, vehicle="van", pressure=8e6, workers=1, out=tmp_path)
    text, _ = parts((tmp_path / "report.html").read_bytes())
    assert "vehicle van controllers abs, esc speed 100.0 km/h pressure 80.0 bar" in text


def test_a_scorecard_gives_the_speed_and_true_bars_where_all_spin(tmp_path):
    unguarded = {"attenuation": False, "rear_protection": 0}
    table = kamm.compare(["abs", "none"], tests="split", workers=1, out=tmp_path, abs=unguarded)
    shares = 100 * table["stopping_distance"] / table["stopping_distance"].min()
    text, (bars, *_) = parts((tmp_path / "report.html").read_bytes())
    assert "Stops from 100.0 km/h" in text
    assert all("spins" in bar["text"][0] for bar in bars["data"]) and shares.max() > 101
    assert [bar["y"][0] for bar in bars["data"]] == pytest.approx(list(shares))


def test_a_handling_report_names_the_mass_and_the_tyre(command, tmp_path):
    command("analyse", "handling", "--tyre", "weber-1", "--out", "handling")
    text, _ = parts((tmp_path / "handling/report.html").read_bytes())
    assert "2055 kg" in text and "Tyre weber-1" in text


def test_a_region_between_two_grid_lines_is_shaded():
    axis = SimpleNamespace(name="gain", unit="1", values=np.linspace(0, 1, 3))
    across = np.tile(axis.values, (3, 1))
    shading = region_plot(
        SimpleNamespace(x=axis, y=axis, margins={"damping": across - 0.1, "decay": 0.4 - across}, present=None)
    )["data"][0]
    inside = shading["x"][shading["z"][0] >= 0]
    assert np.allclose([inside.min(), inside.max()], [0.1, 0.4], atol=0.03)


def axes_of(figure):
    return [figure["layout"][axis]["title"]["text"] for axis in ("xaxis", "yaxis")]


def test_a_report_opens_with_its_title_its_conditions_and_the_stopping_distance():
    stop = kamm.run("braking", vehicle="van", speed="50 km/h", road={"mu": 0.4}, controllers="abs")
    text, _ = parts(run_report(stop))
    assert text.startswith(
        "Full braking in a straight line Vehicle van, 1479 kg Speed at the start 50.0 km/h Road friction 0.4 "
        f"Hardware ideal Model two-track The van stops in {stop.metrics['stopping_distance']:.1f} m and passes"
    )
    assert not any(row in text for row in ("Largest yaw rate", "Heading change", "Final speed", "Start time", "a tie"))


def test_controllers_that_change_nothing_tie(tmp_path):
    assert "It is a tie" in parts(run_report(kamm.run("braking", speed=10, pressure="20 bar")))[0]
    kamm.compare({"one": "abs", "twin": "abs", "bare": "none"}, tests="wet", speed=15, workers=1, out=tmp_path)
    text, _ = parts((tmp_path / "report.html").read_bytes())
    assert "It is a tie between one and twin one: tied in 1 of 1 tests" in text


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["follow-path", "lap", "curve-entry", "powerslide", "braking-in-turn"])
def test_the_map_comes_first_for_a_path_and_only_once(scenario):
    axes = [axes_of(figure) for figure in parts(run_report(kamm.run(scenario, duration=3)))[1]]
    assert axes[0] == ["Position ahead (m)", "Position to the left (m)"] and axes[0] not in axes[1:]


def test_the_measured_curve_lies_over_a_broader_simulated_one(tmp_path):
    log = kamm.save(kamm.run("sine-steer", controllers="none", amplitude=0.3), tmp_path).with_name("signals.csv")
    under, over = parts(run_report(kamm.replay(log, "sedan")))[1][0]["data"]
    assert (under["name"], over["name"]) == ("simulated", "measured") and under["line"]["width"] > over["line"]["width"]


def test_a_sweep_lists_its_runs_and_names_its_axes(tmp_path):
    table = kamm.sweep("braking", {"road.mu": [0.5, 1]}, speed=20, workers=1, out=tmp_path)
    text, (first, *_) = parts((tmp_path / "report.html").read_bytes())
    assert "Vehicle sedan Speed 72.0 km/h Road friction varied Hardware ideal" in text
    assert f"0 0.5 passes ✓ {table['stopping_distance'][0]:.1f} m" in text
    assert axes_of(first) == ["Road friction", "Stopping distance (m)"]
