"""From a few known values to an FMU of one's own car, with the wrong turns on the way."""

import shutil
import zipfile

import pytest

import kamm
from kamm.files.locating import built_in
from kamm.manoeuvres.proportions import doubts, resized
from kamm.packaging.platforms import HOST

HATCH = {"mass": 1050, "cg_to_front_axle": 0.98, "cg_to_rear_axle": 1.49, "drive_front_share": 1}
SUV = {
    "mass": 2650,
    "cg_to_front_axle": 1.45,
    "cg_to_rear_axle": 1.55,
    "cg_height": 0.68,
    "track_front": 1.7,
    "track_rear": 1.7,
}


def options(keys):
    return [part for key, value in keys.items() for part in ("--set", f"{key}={value}")]


@pytest.mark.parametrize(("base", "known"), [("sedan", HATCH), ("van", SUV)])
def test_a_new_vehicle_keeps_the_known_values_and_behaves_like_its_base(command, base, known):
    assert command("new", base, *options(known), "--out", "own.toml").status == 0
    own = kamm.load_vehicle("own.toml")
    assert {key: own[key] for key in known} == pytest.approx(known)
    assert "yaw_inertia" in own.assumed and not set(known) & set(own.assumed)
    assert doubts(own) == []
    ours, theirs = (
        kamm.run("step-steer", vehicle=each, controllers="none", amplitude="25 deg") for each in (own, base)
    )
    assert ours["roll"][-1] / ours["ay"][-1] == pytest.approx(theirs["roll"][-1] / theirs["ay"][-1], rel=0.1)
    ours, theirs = (kamm.run("braking", vehicle=each, controllers="none", pressure="40 bar") for each in (own, base))
    assert ours.metrics["stopping_distance"] == pytest.approx(theirs.metrics["stopping_distance"], rel=0.1)


@pytest.mark.parametrize("name", built_in("vehicle"))
def test_built_in_vehicles_raise_no_doubt_and_keep_their_size(name):
    vehicle = kamm.load_vehicle(name)
    assert doubts(vehicle) == []
    assert resized(vehicle, {"mass": vehicle["mass"]}).values == vehicle.values


def test_a_new_vehicle_takes_a_payload(command):
    assert command("new", "van", "--set", "payload_mass=200", "--set", "payload_height=1").status == 0
    assert kamm.load_vehicle("my-van.toml")["mass"] == kamm.load_vehicle("van")["mass"] + 200


def test_a_new_vehicle_finds_its_tyre_from_its_own_folder(command):
    shutil.copy(built_in("tyre")["weber-1"], "Räder 😀.tir")
    assert command("new", "sedan", "--tyre", "Räder 😀.tir", "--out", "cars/own.toml").status == 0
    assert kamm.load_vehicle("cars/own.toml").tyre.values == kamm.load_vehicle("sedan", tyre="weber-1").tyre.values


def test_values_left_over_from_another_vehicle_are_named(command, tmp_path):
    assert "yaw_inertia is 4272 kg m2" in command("run", "braking", *options(HATCH), "--out", "stop").err
    assert "yaw_inertia is 4272 kg m2" in (tmp_path / "stop/report.html").read_text()
    assert "The tyre truck is described around a load" in command("export", "abs", "--tyre", "truck").err


def test_a_vehicle_file_and_its_fmu_show_their_values(command):
    command(
        "new", "sedan", *options(HATCH), "--set", "max_drive_power=90 PS", "--tyre", "weber-1", "--out", "hatch.toml"
    )
    assert "hatch (1050 kg) and the tyre weber-1" in command("export", "two_track", "--vehicle", "hatch.toml").err
    with zipfile.ZipFile("two_track.fmu") as here, zipfile.ZipFile("elsewhere.fmu", "w") as elsewhere:
        for entry in here.namelist():
            elsewhere.writestr(entry.replace(HOST, "win32"), here.read(entry))
    for name in ("hatch.toml", "two_track.fmu", "elsewhere.fmu"):
        rows = [line.replace(" real ", " ").split()[:3] for line in command("list", name).out.splitlines()]
        assert ["mass", "1050", "kg"] in rows and ["max_drive_power", "66194.9", "W"] in rows
    assert "tyre.PDY1" in [row[0] for row in rows if row]


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("run my-van.toml", "--vehicle my-van.toml"),
        ("export my-van.toml", "--vehicle my-van.toml"),
        ("export own.tir", "--tyre own.tir"),
        ("run braking --set wheelbase=2.6", "cg_to_front_axle and cg_to_rear_axle"),
        ("new braking --set mass=900", "for a new vehicle"),
    ],
)
def test_a_wrong_turn_is_told_the_right_one(command, arguments, advice):
    command("new", "van")
    shutil.copy(built_in("tyre")["van"], "own.tir")
    outcome = command(*arguments.split())
    assert outcome.status == 2 and advice in outcome.err


def test_a_series_says_that_wheels_lifted(command):
    outcome = command("run", "fmvss-126", "--vehicle", "van-top-loaded", "--controllers", "none")
    assert "Both wheels of one side lifted in" in outcome.err
    assert "not measured (at most 35.0 %)" in outcome.out and "Load transfer ratio: 1.00 (below 1)" in outcome.out


def test_a_new_vehicle_has_wheels_and_a_powertrain_of_its_size(command):
    assert command("new", "sedan-petrol", "--set", "mass=1027.5", "--set", "wheel_radius=0.25").status == 0
    base, new = kamm.load_vehicle("sedan-petrol"), kamm.load_vehicle("my-sedan-petrol.toml")
    size = 0.25 / base["wheel_radius"]
    assert new["wheel_inertia"] == pytest.approx(base["wheel_inertia"] * 0.5 * size**2, rel=1e-3)
    assert new.listed("engine_speeds") == pytest.approx(base.listed("engine_speeds"))
    speeds = [kamm.run("launch", vehicle=car, throttle=0.5, duration=8)["speed"][-1] for car in (base, new)]
    assert speeds[1] == pytest.approx(speeds[0], rel=0.05)
