"""The standard diagrams, against closed forms and against runs of the FMUs."""

import json

import numpy as np
import pandas
import pytest

import kamm
from kamm.analysis.tyres import characteristics

G = 9.81
# Without what the textbook's model lacks: compliance, aligning moments, camber and the air.
PLAIN = {"steering_stiffness": 1e12, "drag_area": 0, "lift_area_front": 0, "lift_area_rear": 0, "rolling_resistance": 0}
PLAIN |= {"camber_front": 0, "camber_rear": 0, "tyre": {"LTR": 0, "LRES": 0, "LS": 0}}
CARS = ["sedan", "van", "truck", "formula", "model-car"]
slow = pytest.mark.slow


def textbook(car):
    """The mass, the inertia, the two arms and the two axles' cornering stiffness."""
    m, a, b = car["mass"], car["cg_to_front_axle"], car["cg_to_rear_axle"]
    front, rear = (
        2 * car[f"cornering_scale_{axle}"] * characteristics(car.tyre, m * G * arm / (a + b) / 2)["cornering_stiffness"]
        for axle, arm in (("front", b), ("rear", a))
    )
    return m, car["yaw_inertia"], a, b, front, rear


@pytest.mark.parametrize("name", CARS)
def test_the_root_locus_is_that_of_the_linear_single_track_model(name):
    car = kamm.load_vehicle(name, **PLAIN)
    m, inertia, a, b, front, rear = textbook(car)
    locus = kamm.root_locus(car, speeds=[5, 15, 30])
    for v, found in zip((5, 15, 30), locus.eigenvalues, strict=True):
        matrix = [
            [-(front + rear) / (m * v), (rear * b - front * a) / (m * v**2) - 1],
            [(rear * b - front * a) / inertia, -(front * a**2 + rear * b**2) / (inertia * v)],
        ]
        assert found == pytest.approx(np.sort(np.linalg.eigvals(matrix).astype(complex))[::-1], rel=0.01)


def test_the_critical_speed_of_a_car_that_oversteers():
    car = kamm.load_vehicle("sedan", cornering_scale_rear=0.5, **PLAIN)
    m, _, a, b, front, rear = textbook(car)
    critical = np.sqrt(front * rear * (a + b) ** 2 / (m * (front * a - rear * b)))
    assert kamm.root_locus(car).metrics["critical_speed"] == pytest.approx(critical, rel=0.01)
    assert kamm.root_locus("sedan", speeds=[20, 60]).metrics["critical_speed"] is None


@slow
@pytest.mark.parametrize("name", CARS)
def test_the_middle_of_the_yaw_moment_diagram_is_the_linear_model(name):
    car, v = kamm.load_vehicle(name, **PLAIN), 20
    m, _, a, b, front, rear = textbook(car)
    diagram = kamm.yaw_moment_diagram(car, v, plant="single_track", max_sideslip=0.001, max_steer_angle=0.001)
    beta, delta = diagram["sideslip"], diagram["steer_angle"]
    ay = (front * delta - (front + rear) * beta) / (m - (rear * b - front * a) / v**2)
    moment = front * a * (delta - beta - a * ay / v**2) + rear * b * (beta - b * ay / v**2)
    assert diagram["lateral_acceleration"] == pytest.approx(ay, abs=0.01 * ay.max())
    assert diagram["yaw_moment"] == pytest.approx(moment, abs=0.01 * moment.max())
    assert diagram.metrics["moment_per_sideslip"] == pytest.approx(moment[-1, moment.shape[1] // 2] / 0.001, rel=0.01)


@slow
@pytest.mark.parametrize(("name", "mu"), [("sedan", 1), ("van", 0.3), ("truck", 1), ("formula", 1)])
def test_the_yaw_moment_is_what_the_fmu_starts_with_in_that_motion(name, mu):
    diagram = kamm.yaw_moment_diagram(name, 20, mu)
    car, scale = diagram.equations.vehicle, np.nanmax(diagram["yaw_moment"])
    for place in ((30, 50), (12, 60), (45, 10), (31, 38)):
        if np.isnan(ay := diagram["lateral_acceleration"][place]):
            continue
        keys = {"initial_sideslip": diagram["sideslip"][place], "initial_yaw_rate": ay / 20, "road": {"mu": mu}}
        keys |= {"inputs": {"steering_wheel_angle": diagram["steer_angle"][place] * car["steering_ratio"]}}
        run = kamm.run("custom", vehicle=car, speed=20, controllers=[], duration=0.002, record_step=0.001, **keys)
        moment = car["yaw_inertia"] * np.diff(run["yaw_rate"])[0] / 0.001
        assert moment == pytest.approx(diagram["yaw_moment"][place], abs=0.01 * scale)
        assert np.diff(run["sideslip"])[0] / 0.001 == pytest.approx(0, abs=0.003)
    assert diagram.lifts == (name == "truck") and np.isfinite(diagram["yaw_moment"]).all() != diagram.lifts


@slow
def test_the_weaker_axle_sets_the_sign_of_the_moment_at_the_limit():
    pushing, loose = (kamm.yaw_moment_diagram(**{f"grip_scale_{axle}": 0.8}).metrics for axle in ("front", "rear"))
    assert pushing["yaw_moment_at_the_limit"] < 0 < loose["yaw_moment_at_the_limit"]


@slow
@pytest.mark.parametrize("mu", [1, 0.3])
def test_the_envelope_on_a_straight_has_the_closed_forms_of_load_transfer(mu):
    tyre = PLAIN["tyre"] | {"PDX2": 0, "PVX1": 0, "PVX2": 0}
    rigid = {"wheel_inertia": 1e-2, "pitch_stiffness": 1e9, "max_drive_torque": 1e6, "max_drive_power": 1e7}
    car = kamm.load_vehicle("van", **PLAIN | rigid | {"tyre": tyre})
    _, _, a, b, *_ = textbook(car)
    grip, h = mu * characteristics(car.tyre, 4000)["peak_friction_x"], car["cg_height"]
    share = car["brake_gain_front"] / (car["brake_gain_front"] + car["brake_gain_rear"])
    locks = grip * b / ((a + b) * share - grip * h), grip * a / ((a + b) * (1 - share) + grip * h)
    along = kamm.ggv_diagram(car, 10, mu)["longitudinal_acceleration"][0]
    assert [-along[0], along[-1]] == pytest.approx([G * min(locks), G * grip * a / (a + b - grip * h)], rel=0.005)


@slow
@pytest.mark.parametrize(
    ("name", "mu"), [("sedan", 1), ("ev-awd", 0.4), ("van", 1), ("truck", 0.35), ("formula", 1), ("model-car", 1)]
)
def test_the_fmu_holds_what_is_inside_the_envelope_and_not_what_is_outside(name, mu):
    diagram = kamm.ggv_diagram(name, 20, mu)
    keys = {"vehicle": name, "speed": 20, "road": {"mu": mu}, "controllers": []}

    def holds(ay):
        try:
            with kamm.start("steady-circle", radius=20**2 / ay, **keys) as simulation:
                return abs(simulation["load_transfer_ratio"]) < 0.999
        except kamm.InputError:
            return False

    assert holds(0.99 * diagram.cornering[0]) and not holds(1.01 * diagram.cornering[0])
    car, deceleration = diagram.equations.vehicle, -diagram["longitudinal_acceleration"][0, 0]
    pressure = (
        car["mass"] * deceleration * car["wheel_radius"] / (2 * (car["brake_gain_front"] + car["brake_gain_rear"]))
    )
    keys |= {"speed": 20 + deceleration * 1.6, "rise_time": 0.5}
    locked = [
        kamm.run("braking", pressure=part * pressure, duration=2, **keys).wheels("slip").min() < -0.5
        for part in (0.8, 1.2)
    ]
    assert locked == [False, True]


@slow
def test_the_drive_and_the_air_shape_the_envelope_at_speed():
    diagram = kamm.ggv_diagram("sedan", [40, 90])
    run = kamm.run("custom", speed=38, controllers=[], inputs={"drive_torque_demand": 1e5}, duration=2)
    assert diagram["longitudinal_acceleration"][0, -1] == pytest.approx(
        np.interp(40, run["speed"], run["ax"]), rel=0.01
    )
    assert diagram["limit"][0, -1] == "drive"
    assert diagram["longitudinal_acceleration"][1].max() < 0 and np.isnan(diagram.cornering[1])


@slow
@pytest.mark.parametrize(("name", "mu"), [("sedan", 0.3), ("van", 0.5), ("model-car", 0.3)])
def test_the_saddles_part_the_starts_that_recover_from_those_that_spin(name, mu):
    car = kamm.load_vehicle(name, grip_scale_rear=0.85, drag_area=0)
    plane = kamm.phase_plane(car, 30, mu, points=2, controllers=[])
    assert [point.kind for point in plane.equilibria] == ["saddle", "stable", "saddle"]
    sideslip, yaw_rate, _ = plane.equilibria[0]
    keys = {"vehicle": car, "speed": 30, "road": {"mu": mu}, "controllers": [], "duration": 8}
    inside, outside = (
        kamm.run("custom", initial_sideslip=part * sideslip, initial_yaw_rate=part * yaw_rate, **keys)
        for part in (0.9, 1.1)
    )
    assert abs(inside["sideslip"][-1]) < 0.1 * abs(sideslip) and outside.metrics["max_sideslip"] > 3 * abs(sideslip)


@slow
def test_the_esc_widens_the_part_of_the_plane_that_recovers():
    plane = kamm.phase_plane("sedan", mu=0.5, points=5, grip_scale_rear=0.9)
    assert plane.metrics["recovering_share"] > plane.metrics["uncontrolled_recovering_share"] > 0
    for outcomes in (plane["outcome"], plane["uncontrolled_outcome"]):
        assert list(outcomes) == list(outcomes[::-1]) and outcomes[12] == "recovers"
    assert [run["yaw_rate"][0] for run in plane.runs] == pytest.approx(plane["initial_yaw_rate"])


@slow
@pytest.mark.parametrize(
    "arguments",
    [
        ["root-locus", "--speeds", "50,100 km/h"],
        ["ggv", "--speeds", "20"],
        ["yaw-moment", "--speed", "100 km/h", "--max-sideslip", "6 deg"],
        ["phase-plane", "--points", "2", "--controllers", "esc", "--steering-wheel-angle", "30 deg"],
    ],
)
def test_the_commands_write_a_report_a_table_and_metrics(command, tmp_path, arguments):
    outcome = command("analyse", *arguments, "--vehicle", "van", "--set", "mass=1777", "--mu", "0.8", "--out", "out")
    assert outcome.status == 0 and "van" in outcome.out and "1777 kg" in (tmp_path / "out/report.html").read_text()
    assert (
        len(pandas.read_csv("out/diagram.csv")) > 3 and len(json.loads((tmp_path / "out/metrics.json").read_text())) > 1
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kamm.root_locus(speeds=[0, 10]), "speeds"),
        (lambda: kamm.ggv_diagram(plant="full_vehicle"), "no equations to analyse"),
        (lambda: kamm.yaw_moment_diagram(max_steer_angle=20), "max_steer_angle"),
        (lambda: kamm.phase_plane(points=1), "points"),
        (lambda: kamm.phase_plane(road={"mu": 0.4}), "road.mu cannot be set"),
        (lambda: kamm.phase_plane(plant="quarter_car", controllers=[]), "quarter_car|steering_wheel_angle"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(kamm.InputError, match=message):
        call()
