import html
import pickle
import re

import numpy as np
import pandas
import pytest

import kamm


@pytest.fixture(scope="module")
def stop():
    return kamm.run("braking", controllers="abs", speed="40 km/h")


def cells(thing):
    """The rows of the tables that a notebook shows."""
    rows = re.findall(r"<tr.*?</tr>", thing._repr_html_(), re.DOTALL)
    return [[html.unescape(cell) for cell in re.findall(r"<t[dh]\b[^>]*>(.*?)</t[dh]>", row)] for row in rows]


def axes(figure, letter):
    return [axis.title.text for axis in getattr(figure, f"select_{letter}axes")()]


def test_runs_are_overlaid_in_the_units_of_their_axes(stop):
    figure = kamm.plot(stop, stop.baseline, signals=["speed", "brake_pressure_fl"])
    assert axes(figure, "y") == ["Speed (km/h)", "Brake pressure, front left (bar)"]
    assert [trace.name for trace in figure.data if trace.showlegend] == ["with ABS", "without control"]
    for trace, run in zip(figure.data[2:], (stop, stop.baseline), strict=True):
        assert np.interp(0.5, trace.x, trace.y) == pytest.approx(run.at("brake_pressure_fl", 0.5) / 1e5, abs=1)
    assert figure.data[0].y[0] == pytest.approx(40, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "labels"),
    [
        ([{"mass": 1500}, {"mass": 1900}], ["mass 1500", "mass 1900"]),
        ([{"road": {"mu": 0.4}}, {}], ["road.mu 0.4", "road.mu 1.0"]),
        ([{"vehicle": "van"}, {}], ["van", "sedan"]),
        ([{}, {}], ["without control (1)", "without control (2)"]),
    ],
)
def test_the_legend_names_what_differs(keys, labels):
    runs = [kamm.run("custom", controllers=[], duration=0.02, **each) for each in keys]
    assert [trace.name for trace in kamm.plot(*runs, signals="speed").data] == labels


def test_wheels_paths_shared_panels_and_another_x(stop):
    figure = kamm.plot({"mine": stop}, signals=["slip", "path", ["vx", "vy"]], x="distance")
    assert axes(figure, "x")[0] == "Distance (m)" and figure.layout.yaxis2.scaleanchor == "x2"
    assert [trace.name for trace in figure.data if trace.showlegend][:2] == ["front left", "front right"]
    assert "Yaw rate (deg/s)" not in axes(stop.plot(), "y") and "Speed (km/h)" in axes(stop.plot(), "y")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda run: run.plot(signals="beta"), "did you mean 'sideslip'"),
        (lambda run: run.plot(signals=[["vx", "yaw"]]), "different units"),
        (lambda run: run.plot(x="velocity"), "did you mean 'speed'"),
        (lambda run: kamm.plot(run, run, labels=["a"]), "2 different names"),
        (lambda run: kamm.plot(run, "speed"), "not str"),
        (lambda run: kamm.plot(), "nothing to show"),
        (lambda run: kamm.plot(run.to_frame()), "does not come from"),
        (lambda run: kamm.load_tyre("van").plot(signals="fx"), "for runs and logs"),
        (lambda run: kamm.run("braking", plant="quarter_car", controllers=[], speed=3).animate(), "four tyres"),
    ],
)
def test_what_cannot_be_drawn_is_explained(stop, call, message):
    with pytest.raises(kamm.InputError, match=message):
        call(stop)


def test_a_result_shows_its_metrics_with_units_and_names(stop):
    row = next(row for row in cells(stop) if row[0] == "Stopping distance")
    assert row[2] == "stopping_distance" and row[1].endswith(" m")
    assert float(row[1][:-2]) == pytest.approx(stop.metrics["stopping_distance"], abs=0.01)
    assert not any("yaw rate" in row[0] for row in cells(stop))


def test_a_users_text_is_escaped(tmp_path):
    (file := tmp_path / "car.toml").write_text('format = 1\nbase = "van"\ndescription = "<script>x</script>"')
    car = kamm.load_vehicle(file, mass=1800)
    assert "<script>" not in car._repr_html_() and ["mass", "1800", "kg", "Total mass"] in cells(car)


def test_a_vehicles_plot_has_its_axles_own_grip():
    usual, scaled = (kamm.load_vehicle("van", grip_scale_rear=scale).plot().data for scale in (1, 0.5))
    assert [max(b.y) / max(a.y) for a, b in zip(usual, scaled, strict=True)] == pytest.approx([1, 0.5] * 2, abs=0.01)


def test_a_sweep_is_still_a_data_frame():
    table = kamm.sweep("braking", {"speed": [5, 8]}, controllers=[], workers=1)
    names, units = cells(table)[:2]
    assert isinstance(table, pandas.DataFrame) and units[names.index("stopping_distance")] == "m"
    drawn = table.plot(metrics="stopping_time").data[0]
    assert sorted(drawn.y) == pytest.approx(list(table["stopping_time"]), abs=1e-3)
    assert pickle.loads(pickle.dumps(table)).equals(table) and type(table.describe()) is pandas.DataFrame
    assert len(kamm.plot(table[table["speed"] > 6], metrics="stopping_time").data[0].x) == 1
    assert table.plot(x="speed", y="stopping_time", backend="plotly").layout.xaxis.title.text == "speed"  # pandas' own


@pytest.mark.parametrize("name", [None, "braking", "van", "esc", "weber-2", "sideslip", "slip", "mass"])
def test_describe_gives_what_the_command_prints(command, name):
    sheet = kamm.describe(name)
    assert str(sheet).startswith(command("list", *filter(None, [name])).out.rstrip()) and len(cells(sheet)) > 1


def fitted():
    kamm.save(kamm.run("slalom", controllers=[], amplitude="12 deg"), "log")
    return kamm.fit("log/signals.csv", mass=12, cg_to_front_axle=0.27, cg_to_rear_axle=0.26)


SEARCH = {"workers": 1, "speed": 8}
OTHERS = {
    "series": lambda: kamm.run("fishhook", controllers=[]),
    "circle": lambda: kamm.run("steady-circle"),
    "lane change": lambda: kamm.run("double-lane-change", speed=12),
    "tyre": lambda: kamm.load_tyre("van"),
    "fit": fitted,
    "log": lambda: kamm.read_log(kamm.save(kamm.run("step-steer"), "log").with_name("signals.csv")),
    "handling": lambda: kamm.handling(),
    "diagram": lambda: kamm.handling_diagram(),
    "equilibrium": lambda: kamm.equilibrium(speed=20),
    "driver": lambda: kamm.design_driver(kamm.equilibrium(speed=20)),
    "root locus": lambda: kamm.root_locus(),
    "g-g-v": lambda: kamm.ggv_diagram(speeds=20),
    "yaw moments": lambda: kamm.yaw_moment_diagram(),
    "phase plane": lambda: kamm.phase_plane(points=2),
    "schedule": lambda: kamm.rollover_schedule(),
    "region": lambda: kamm.parameter_region(points=4),
    "popov": lambda: kamm.popov_test(),
    "comparison": lambda: kamm.compare(["abs", "none"], tests="dry", **SEARCH),
    "stress": lambda: kamm.stress("braking", vary={"road.mu": (0.5, 1)}, runs=12, **SEARCH),
    "tuning": lambda: kamm.tune("abs", tests="dry", candidates=1, **SEARCH),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", OTHERS)
def test_every_kind_of_result_has_a_table_and_a_plot(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = OTHERS[name]()
    figure = thing.plot()
    assert len(cells(thing)) > 1 and figure.data and any(axes(figure, "x") + axes(figure, "y"))
