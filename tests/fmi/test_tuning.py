"""Tunable parameters. Each is tried in closed-loop FMUs of scenarios in which its component has work."""

from functools import cache

import fmpy
import numpy as np
import pytest
from fmi.hosts import ERROR, OK, WARNING, Instance, unpack

import kamm
from kamm.exchange.closed_loop import closed_loop_files
from kamm.exchange.layout import layout_of
from kamm.files.interfaces import component_names, interface
from kamm.manoeuvres.loading import load_scenario

SPLIT = {"mu_left": 0.3}
SWERVE = {"amplitude": "200 deg", "duration": 3}
STEERED = {"steering_wheel_angle": [[0, 0], [0.3, 2], [1.2, -2]]}
TALL = {"vehicle": "van-top-loaded", "amplitude": "200 deg", "duration": 3}
DRIFT = {"vehicle": "ev-awd", "duration": 18}
SCENARIOS = {
    "abs": [
        ("braking", {"road": SPLIT, "inputs": STEERED, "duration": 2}),
        ("braking", {"road": {"mu": 0.4}, "friction_source": "sensor", "duration": 1}),
    ],
    "afs": [("sine-with-dwell", SWERVE | {"controllers": ["esc", "afs"]})],
    "control_allocation": [
        ("sine-with-dwell", keys | {"controllers": ["control_allocation"]}) for keys in (SWERVE, TALL)
    ],
    "drift_assist": [
        *(("powerslide", DRIFT | {"stage": stage}) for stage in (1, 2, 3)),
        ("powerslide", DRIFT | {"drift_assist": {"ramp_time": 1}}),
    ],
    "esc": [
        ("sine-with-dwell", SWERVE | {"controllers": ["esc", "afs"]}),
        ("sine-with-dwell", TALL | {"controllers": ["esc"]}),
        ("sine-with-dwell", SWERVE | {"controllers": ["esc"], "esc": {"sideslip_threshold": 0.01}}),
        ("braking", {"road": SPLIT, "inputs": STEERED, "duration": 2, "controllers": ["esc"]}),
    ],
    "friction_estimator": [("sine-with-dwell", SWERVE | {"controllers": names}) for names in (["esc"], ["esc", "afs"])],
    "friction_sensor": [("braking", {"friction_source": "sensor", "duration": 1})],
    "mcruer_driver": [("powerslide", DRIFT | {"stage": 2})],
    "road": [("braking", {"road": {"mu": 0.8, "jump_at": 15, "mu_after": 0.5}, "duration": 1.5})],
    "rollover": [
        ("sine-with-dwell", TALL | {"controllers": ["rollover"], "rollover": {"anticipation": on}})
        for on in (True, False)
    ],
    "sideslip_estimator": [("powerslide", DRIFT | {"stage": 2})],
    "skyhook": [("ride", {"controllers": ["skyhook"], "duration": 2})],
    "tcs": [
        ("launch", {"road": SPLIT, "controllers": ["tcs", "esc"], "inputs": STEERED, "speed": 15, "duration": 3}),
        (
            "step-steer",
            {
                "vehicle": "sedan-petrol",
                "controllers": ["tcs"],
                "road": {"mu": 0.03},
                "duration": 2,
                "inputs": {"drive_torque_demand": [[0, 0]], "gear_request": [[0, 2]]},
            },
        ),
    ],
    "threshold_esc": [("sine-with-dwell", SWERVE | {"controllers": ["threshold_esc"]})],
    "torque_vectoring": [
        ("sine-with-dwell", {"vehicle": "formula", "amplitude": "90 deg", "controllers": ["torque_vectoring"]})
    ],
}
# The first outputs follow from these, so the car starts differently.
SEEN_AT_THE_START = {"esc.yaw_rate_offset", "road.mu_left", "road.mu_right", "skyhook.softest"}
TUNED = [name for name in component_names() if any(variable.tunable for variable in interface(name).variables)]


@pytest.fixture(scope="module")
def loops(tmp_path_factory):
    @cache
    def of(name, place):
        scenario, keys = SCENARIOS[name][place]
        layout = layout_of(load_scenario(scenario, **keys), "loop")
        return unpack(closed_loop_files(layout), tmp_path_factory.mktemp(name)), layout.stop_time

    return of


def other_values(variable, value):
    if variable.type == "boolean":
        return [not value]
    nearby = (0.7 * value, 0.02 * value, 3 * value) if value else (0.3, 0.01 * variable.high)
    return [float(np.clip(each, variable.low, variable.high)) for each in (*nearby, variable.low, variable.high)]


def trace(fmu, duration):
    return [fmu.run(duration / 40) for _ in range(40)]


def present(fmu, variable, name):
    start = next(each.start for each in fmu.description.modelVariables if each.name == name)
    return start == "true" if variable.type == "boolean" else float(start)


@pytest.mark.slow
@pytest.mark.parametrize("component", TUNED)
def test_each_takes_effect_while_it_runs(loops, component):
    assert component in SCENARIOS, "add a scenario in which its tunable parameters matter"
    ignored = {f"{component}.{v.name}": v for v in interface(component).variables if v.tunable}
    for place in range(len(SCENARIOS[component])):
        fmu, duration = loops(component, place)
        loop = Instance(fmu).start()
        loop.run(0.05)
        running, untouched = loop.serialised(), trace(loop, duration)
        for name, variable in list(ignored.items()):
            for value in other_values(variable, present(fmu, variable, name)):
                loop.time = 0.05
                assert loop.restore(running) == loop.set(name, value) == OK, loop.said
                if name.startswith("road.patch_mu"):
                    break  # these scenarios' patches have no size; the test of the road has one
                if trace(loop, duration) != untouched:
                    break
            else:
                continue
            del ignored[name]
    assert list(ignored) == []


@pytest.mark.slow
@pytest.mark.parametrize("component", TUNED)
def test_nothing_of_the_first_value_is_kept_and_the_state_is(loops, component):
    """Started with another value and tuned back, or tuned there and back on the way, it runs as if untouched."""
    fmu, duration = loops(component, 0)
    untouched = Instance(fmu).start()
    first_half, second_half = trace(untouched, duration / 2), trace(untouched, duration / 2)
    touched = Instance(fmu).start()
    assert trace(touched, duration / 2) == first_half
    for variable in interface(component).variables:
        name = f"{component}.{variable.name}"
        if variable.tunable:
            value = present(fmu, variable, name)
            other, loop = other_values(variable, value)[0], Instance(fmu)
            assert loop.set(name, other) == OK and loop.start().set(name, value) == OK
            ends = [np.frombuffer(end) for end in (trace(loop, duration / 2)[-1], first_half[-1])]
            assert name in SEEN_AT_THE_START or np.allclose(*ends, rtol=1e-6, atol=1e-6), name
            assert touched.set(name, other) == touched.set(name, value) == OK
    assert trace(touched, duration / 2) == second_half


def test_the_road_changes_under_a_running_car(fmus):
    road = Instance(fmus("road"))
    assert road.set("patch_x_min_1", -100.0) == road.set("patch_x_max_1", 100.0) == road.set("y", 5.0) == OK
    road.start().run(0.01)
    assert road.set("mu_left", 0.4) == OK and road.run(0.01) and road.get("road_mu_fl", "road_mu_fr") == [0.4, 0.4]
    for patch in range(1, 9):
        road = Instance(fmus("road"))
        assert road.set(f"patch_x_min_{patch}", -100.0) == road.set(f"patch_x_max_{patch}", 100.0) == OK
        assert road.start().set(f"patch_mu_{patch}", 0.2) == OK and road.run(0.01) and road.get("road_mu_rr") == [0.2]


def test_a_gain_that_is_designed_at_the_start_follows_its_factor(fmus):
    def request(before, after):
        esc = Instance(fmus("esc"))
        assert esc.set("gain", before) == esc.set("vx", 21.0) == OK
        assert esc.start().set("gain", after) == esc.set("yaw_rate", 0.15) == OK
        return esc.run(0.2)

    assert request(1.0, 0.2) == request(0.2, 0.2) != request(1.0, 1.0)


@pytest.mark.parametrize("name", ["abs", "road", "closed_loop"])
def test_the_description_says_which_may_change(fmus, name):
    running = Instance(fmus(name)).start()
    saved = running.serialised()
    for variable in fmus(name).description.modelVariables:
        if variable.causality == "parameter" and not variable.name.startswith("tyre"):
            value = {"Real": float, "Integer": int, "Boolean": "true".__eq__}[variable.type](variable.start)
            status = running.set(variable.name, value)
            assert status == (OK if variable.variability == "tunable" else ERROR), variable.name
            assert status == OK or (variable.name in running.said and running.restore(saved) == OK)


def test_a_value_that_does_not_fit_is_refused_while_it_runs(fmus):
    esc = Instance(fmus("esc")).start()
    assert esc.set("gain", 1e3) == ERROR and "gain = 1000 is outside its range" in esc.said
    assist = Instance(fmus("drift_assist"))
    assert assist.set("stage", 3) == assist.EnterInitializationMode() == OK
    assert assist.ExitInitializationMode() <= WARNING
    assert assist.set("help_level", 0.5) == ERROR and "needs a driven front axle" in assist.said


@pytest.mark.slow
def test_a_controller_in_python_passes_a_tuned_parameter_to_its_base(tmp_path):
    (tmp_path / "mine.py").write_text(
        'import kamm\n\nclass Mine(kamm.Controller):\n    base = "esc"\n    outputs = (kamm.Signal("seen", "1"),)\n\n'
        "    def step(self):\n        super().step()\n        self.seen = self.gain\n"
    )
    ends = []
    for path in kamm.export([tmp_path / "mine.py", "esc"], tmp_path):
        description = fmpy.read_model_description(str(path))
        references = {variable.name: variable.valueReference for variable in description.modelVariables}
        fmu = fmpy.instantiate_fmu(fmpy.extract(str(path), str(tmp_path / path.stem)), description)
        fmu.setupExperiment(startTime=0)
        fmu.enterInitializationMode()
        fmu.setReal([references["yaw_rate"]], [0.15])
        fmu.exitInitializationMode()
        fmu.setReal([references["gain"]], [0.2])
        fmu.doStep(0, 0.2)
        ends.append(fmu.getReal([references[name] for name in ("fmu_time", "slip_request_fr")]))
        assert "seen" not in references or fmu.getReal([references["seen"]]) == [0.2]
    assert ends[0] == ends[1] and ends[0][0] == 0.2 and ends[0][1] > 0
