import math
import os
import re
import zipfile

import numpy as np
import pytest
import tomli_w
from pythonfmu import FmuBuilder

import kamm
from kamm.files import archives

CAR_MAP = {
    "v": "vx",
    "pedal": "brake_pedal_pressure",
    "v0": "initial_speed",
    "m": "mass",
    "r": {"signal": "yaw_rate", "gain": -1},
}


@pytest.fixture
def stop(supplier, valve_map):
    def run(path=None, links=(), **keys):
        path = path or supplier()
        return kamm.run("braking", controllers=[path], wiring={path.stem: valve_map | dict(links)}, **keys)

    return run


def test_a_controller_with_its_own_names_units_and_step(stop):
    result = stop(record_step=0.001)
    assert result.metrics["stopping_distance"] < 0.95 * result.baseline.metrics["stopping_distance"]
    assert result.notes == []
    np.testing.assert_allclose(result["echo"][1::4], 3.6 * result["vx"][:-1:4])
    assert result.at("brake_command_fl", 0.021) == pytest.approx(result.at("brake_pedal_pressure", 0.021))
    assert (result.at("cycles", 1), result["gear_echo"][-1], result["last_step"][-1]) == (250, 3, 0.004)
    assert set(result["releasing"]) == {0, 1}
    assert (result["oil"][0], result.units["oil"]) == (pytest.approx(293.15), "K")


def test_a_string_is_set_by_a_key_and_by_a_vehicle_file(stop, write):
    assert stop(duration=0.5)["releasing"].any()
    assert not stop(duration=0.5, valve={"mode": "außer Betrieb"})["releasing"].any()
    vehicle = write("car.toml", 'format = 1\nbase = "sedan"\n[components."valve.fmu"]\nmode = "außer Betrieb"\n')
    assert not stop(duration=0.5, vehicle=vehicle)["releasing"].any()


def test_the_arrays_of_a_modelica_tool_find_the_wheels(stop, supplier, valve_map):
    names = {"n": "wheel_speed", "p": "p"}
    edits = {
        f'"{old}{wheel}"': f'"{new}[{place}]"'
        for old, new in names.items()
        for place, wheel in enumerate(("FL", "FR", "RL", "RR"), 1)
    }
    links = {name: link for name, link in valve_map.items() if f'"{name}"' not in edits}
    wiring = {"arrays": links | {"p": {"signal": "brake_command", "unit": "bar"}}}
    keys = {"duration": 0.5, "road": {"mu_left": 0.4}}
    result = kamm.run("braking", controllers=[supplier("arrays", edits=edits)], wiring=wiring, **keys)
    np.testing.assert_array_equal(result["yaw_rate"], stop(**keys)["yaw_rate"])


SLOW = {'stepSize="0.004"': 'stepSize="0.02"'}
IN_MS = {'"longest_step"': '"sample_time"', 'unit="s" start="1e9"': 'unit="ms" start="2"'}
IN_MS |= {'<Unit name="s"/>': '<Unit name="s"/><Unit name="ms"/>'}
MODELICA = SLOW | {"modelName=": 'generationTool="OpenModelica Compiler v1.27.1" modelName='}


@pytest.mark.parametrize(
    ("edits", "settings", "step", "note"),
    [
        (MODELICA, {}, 0.001, "stepped every 1 ms, because the 20 ms .* output interval"),
        (MODELICA | {'StepSize="true"': 'StepSize="false"'}, {}, 0.02, "only every 20 ms"),
        (SLOW, {}, 0.02, "only every 20 ms, the stepSize of its DefaultExperiment; set its sample_time"),
        (MODELICA, {"sample_time": "20 ms"}, 0.02, None),
        (MODELICA | {'"longest_step"': '"sample_time"', 'start="1e9"': 'start="0.005"'}, {}, 0.005, None),
        (IN_MS, {}, 0.002, None),
        (IN_MS, {"sample_time": "5 ms"}, 0.005, None),
    ],
)
def test_an_output_interval_is_not_taken_for_the_cycle_without_a_word(stop, supplier, edits, settings, step, note):
    result = stop(supplier(edits=edits), duration=0.1, valve=settings)
    notes = [each for each in result.notes if each.startswith("valve")]
    assert result["last_step"][-1] == step
    assert re.search(note, notes[0]) if note else notes == []


def test_integer_and_boolean_inputs_follow_signals(stop):
    links = {"gear": "selector", "enabled": "switch"}
    result = stop(
        links=links,
        inputs={"selector": [[0, 0], [1, 4]], "switch": [[0.5, 0], [0.5, 1]]},
        duration=1,
        valve={"sample_time": "1 ms"},
    )
    assert [result.at("gear_echo", time) for time in (0.1, 0.2, 0.6, 1)] == [0, 1, 2, 4]
    assert not result["releasing"][result["time"] < 0.5].any() and result["releasing"].any()


def test_an_input_table_and_a_script_stay_in_si(supplier, valve_map):
    with kamm.start(
        "braking",
        controllers=[supplier()],
        wiring={"valve": valve_map},
        inputs={"brake_pedal_pressure": [[0, "10 bar"]]},
    ) as simulation:
        simulation["vx"] = "36 km/h"
        simulation.step(0.1)
        assert (simulation["echo"], simulation["brake_command_rr"]) == pytest.approx((36, 1e6))


def test_it_reads_the_sensors_where_there_are_any(stop):
    result = stop(sensor_preset="weber", duration=0.2, record_step=0.001)
    np.testing.assert_allclose(result["echo"][1::4], 3.6 * result["measured_vx"][1::4])


def test_a_plant_starts_from_a_chosen_yaw_rate_only_through_a_link(supplier):
    path = supplier("car", "car", {'unit="km/h" start="50"': 'unit="deg/s" start="50"'})
    others = {name: link for name, link in CAR_MAP.items() if name != "v0"}
    with pytest.raises(kamm.InputError, match="link its parameter to 'start_yaw_rate'"):
        kamm.run("custom", plant=path, controllers=[], wiring={"car": others}, initial_yaw_rate=0.1)
    keys = {"plant": path, "controllers": [], "wiring": {"car": others | {"v0": "start_yaw_rate"}}, "duration": 0.01}
    for given, taken in (("36 deg/s", 10), (None, 0)):  # this FMU gives v0 back as its speed in km/h
        assert kamm.run("custom", initial_yaw_rate=given, **keys)["vx"][0] == pytest.approx(taken)


@pytest.mark.parametrize("name", ["car", "plant", "vehicle"])
def test_a_plant_stops_as_the_closed_form_says(supplier, name):
    path, table = supplier(name, "car"), name if name == "car" else f"{name}_fmu"
    keys = {"speed": 20, "rise_time": 0, "pressure": "100 bar", "mass": 2000, table: {"sample_time": "2 ms"}}
    result = kamm.run("braking", plant=path, controllers=[], wiring={name: CAR_MAP}, **keys)
    assert result["speed"][0] == pytest.approx(20)
    assert result.metrics["stopping_distance"] == pytest.approx(20**2 / (2 * 100 * 100 / 2000), rel=0.002)
    assert result.at("yaw", 1) == pytest.approx(-math.radians(2), rel=0.01)


def test_a_plant_that_ignores_the_speed_is_noted_and_one_that_lacks_signals_is_refused(supplier):
    path = supplier("car", "car")
    unlinked = {"car": {name: link for name, link in CAR_MAP.items() if name != "v0"}}
    assert (
        "started at 50 km/h, not at 100 km/h"
        in kamm.run("braking", plant=path, controllers=[], wiring=unlinked).notes[0]
    )
    with pytest.raises(kamm.InputError, match="friction_estimator needs the signal"):
        kamm.run("braking", plant=path, controllers=["abs"], wiring={"car": CAR_MAP})
    with pytest.raises(kamm.InputError, match="cannot be measured with this plant: there is no signal 'ay'"):
        kamm.run("sine-with-dwell", plant=path, controllers=[], wiring={"car": CAR_MAP}, reference_angle=0.5)


@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        (2, "valve returned fmi2Discard at t = 0.5 s: valve 3 is stuck.*retry_steps"),
        (3, "valve returned fmi2Error at t = 0.5 s: valve 3 is stuck"),
        (4, "valve returned fmi2Fatal at t = 0.5 s"),
        (6, "valve returned fmi2Discard and asked to end the run at t = 0.5 s"),
        (7, "valve gave pFL = nan at t = 0.5 s"),
    ],
)
def test_failures_name_the_fmu_and_keep_the_signals(stop, failure, cause):
    with pytest.raises(kamm.SimulationError, match=cause) as caught:
        stop(valve={"fail_at": 0.499, "failure": failure})
    assert caught.value.component == "valve"
    assert caught.value.result["time"][-1] == pytest.approx(0.5)


def test_a_warning_becomes_a_note(stop):
    assert "valve: valve 3 is stuck" in stop(valve={"fail_at": 0.1, "failure": 1}, duration=0.2).notes


def test_a_discarded_step_is_repeated_in_halves(stop):
    result = stop(valve={"longest_step": "1.5 ms", "retry_steps": True}, duration=1)
    assert (result["cycles"][-1], result["last_step"][-1]) == (1000, 0.001)
    with pytest.raises(kamm.SimulationError, match="fmi2Discard at t = 0 s"):
        stop(valve={"longest_step": 0, "retry_steps": True})


def test_an_fmu_that_bears_one_instance_gets_a_copy_for_the_second(supplier, valve_map):
    path = supplier(guid="once", edits={"<CoSimulation ": '<CoSimulation canBeInstantiatedOnlyOncePerProcess="true" '})
    keys = {"controllers": [path], "wiring": {"valve": valve_map}, "duration": 0.1}
    with kamm.start("braking", **keys) as first:
        assert kamm.run("braking", **keys)["cycles"][-1] == first.run()["cycles"][-1] == 25


@pytest.mark.parametrize(
    ("links", "cause"),
    [
        ({"bus.v": "yaw_rate"}, "bus.v in km/h, but 'yaw_rate' is in rad/s"),
        ({"bus.v": "v_x"}, "needs the signal 'v_x'.*did you mean 'vx'"),
        ({"bus.w": "vx"}, "no input or output 'bus.w'; did you mean 'bus.v'"),
        ({"pedal": {"units": "bar"}}, "unknown key 'units'; did you mean 'unit'"),
        ({"pedal": {"signal": "brake_pedal_pressure", "gain": 0}}, "gain cannot be 0"),
        ({"gear": 3}, "a constant is written gear.value"),
        ({"gear": {"value": 2.5}}, "not a whole number"),
        ({"echo": {"value": 1}}, "only an input can have a value"),
        ({"gear": "road_mu_fl"}, "may not read the true friction"),
        ({"fail_at": "masss"}, "did you mean 'mass'"),
    ],
)
def test_faults_in_the_map(stop, links, cause):
    with pytest.raises(kamm.InputError, match=cause):
        stop(links=links)


def test_outputs_that_lead_nowhere_are_noted(stop):
    assert "did you mean 'brake_command_fl'" in stop(links={"pFL": "brake_comand_fl"}, duration=0.01).notes[0]
    assert (
        "no effect"
        in stop(links={f"p{wheel}": f"p{wheel}" for wheel in ("FL", "FR", "RL", "RR")}, duration=0.01).notes[0]
    )


def test_a_plain_output_is_scaled_by_a_quantity(stop):
    result = stop(
        links={"releasing": {"signal": "rear_steer_angle", "gain": "2 deg", "offset": "-1 deg"}}, duration=0.5
    )
    np.testing.assert_allclose(np.unique(result["rear_steer_angle"]), np.radians([-1, 1]))


BINARY = "binaries/linux64/supplier.so"


@pytest.mark.parametrize(
    ("edits", "entries", "cause"),
    [
        ({'fmiVersion="2.0"': 'fmiVersion="4.0"'}, {}, "FMU of FMI 4.0, and Kamm runs FMI 2.0 and 3.0"),
        ({'fmiVersion="2.0"': 'fmiVersion="3.0"'}, {}, "not a valid FMU"),
        ({'fmiVersion="2.0"': 'fmiVersion="1.0"'}, {}, "FMU of FMI 1.0"),
        ({"<CoSimulation": "<ModelExchange"}, {}, "Model Exchange FMU.*co-simulation"),
        (
            {},
            {BINARY: None, "binaries/win64/supplier.dll": b"MZ"},
            "no binary for this platform, linux64, only for win64",
        ),
        ({}, {BINARY: None, "sources/all.c": b""}, "only source code"),
        ({}, {BINARY: b"not a library"}, "cannot load the FMU valve"),
        ({}, {"modelDescription.xml": None, "valve/modelDescription.xml": b""}, "lies in the folder valve"),
        ({"</ModelVariables>": ""}, {}, "not well-formed"),
        ({'"supplier"': '"../supplier"'}, {}, "not a name in C"),
        ({'start="1e9"': 'start="soon"'}, {}, "not a valid FMU"),
        ({"<fmiModelDescription ": '<!DOCTYPE d [<!ENTITY e "x">]><fmiModelDescription '}, {}, "defines entities"),
    ],
)
def test_an_fmu_that_cannot_run_here_says_why(stop, supplier, edits, entries, cause):
    here = os.getcwd()
    with pytest.raises(kamm.InputError, match=cause):
        stop(supplier(edits=edits, entries=entries))
    assert os.getcwd() == here


def test_our_own_fmus_in_the_wrong_place(tmp_path):
    plant, brakes = kamm.export(["two_track", "abs"], tmp_path)
    with pytest.raises(kamm.InputError, match="kind plant, not controller"):
        kamm.run("braking", controllers=[plant])
    with pytest.raises(kamm.InputError, match="kind controller, not plant"):
        kamm.run("braking", plant=brakes)


def test_a_small_breach_of_the_standard_is_only_a_note(stop, supplier, binary):
    path = supplier(edits={'<Unit name="bar"/>': ""}, entries={BINARY: None, BINARY.replace("/", "\\"): binary})
    assert "breaks the FMI standard" in stop(path, duration=0.01).notes[0]


@pytest.mark.parametrize(
    "entry", ["../outside", "resources/../../outside", "..\\outside", "{tmp}/outside", "C:/outside", "link"]
)
def test_an_archive_stays_in_its_folder(supplier, tmp_path, entry):
    info = zipfile.ZipInfo(entry.format(tmp=tmp_path))
    info.external_attr = (0o120777 if entry == "link" else 0o100644) << 16
    (folder := tmp_path / "inside").mkdir()
    with pytest.raises(kamm.InputError, match="outside the archive's folder"):
        archives.unpack(supplier(entries={info: str(tmp_path)}), folder)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["inside", "valve.fmu"]


def test_an_archive_unpacks_only_up_to_the_limits(stop, supplier, monkeypatch):
    with pytest.raises(kamm.InputError, match=r"would unpack to 70 MB, .* times its size"):
        stop(supplier(entries={"resources/zeros": bytes(70 * 2**20)}))
    for limit, cause in (("LARGEST_CONTENT", "would unpack to"), ("MOST_ENTRIES", "2 entries")):
        monkeypatch.setattr(archives, limit, 1)
        with pytest.raises(kamm.InputError, match=cause):
            stop()


def test_an_entry_that_lies_about_its_size_is_not_unpacked_beyond_it(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "liar.fmu", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("zeros", bytes(2**22))
        archive.filelist[0].file_size = 10
    (folder := tmp_path / "inside").mkdir()
    with pytest.raises(kamm.InputError, match="damaged"):
        archives.unpack(path, folder)
    assert (folder / "zeros").stat().st_size <= 10


def test_a_damaged_archive_gives_an_input_error(stop, supplier):
    whole = (path := supplier()).read_bytes()
    for content in (b"", b"text", whole[: len(whole) // 2], whole[:200] + bytes(100) + whole[300:]):
        path.write_bytes(content)
        with pytest.raises(kamm.InputError, match="not a zip archive, or it is damaged"):
            stop(path)


SLAVE = """
    from pythonfmu import Fmi2Causality, Fmi2Slave, Real
    from supplier_tuning import ANGLE

    class Steering(Fmi2Slave):
        def __init__(self, **arguments):
            super().__init__(**arguments)
            self.rear_steer_angle = ANGLE
            self.register_variable(Real("rear_steer_angle", causality=Fmi2Causality.output))

        def do_step(self, time, step):
            if time > 0.1:
                raise RuntimeError("100%s%s%s%n sure")
            return True
"""


def test_other_peoples_pythonfmu_fmus_neither_clash_nor_crash(write, tmp_path, monkeypatch):
    paths = []
    for folder, angle in (("a", 0.01), ("b", 0.02)):
        tuning = write(f"{folder}/supplier_tuning.py", f"ANGLE = {angle}")
        paths.append(FmuBuilder.build_FMU(write(f"{folder}/steering.py", SLAVE), tmp_path / folder, [tuning]))
    for _ in range(12):
        result = kamm.run("custom", controllers=paths, duration=0.01)
    assert [result[f"{name}rear_steer_angle"][-1] for name in ("Steering.", "Steering_2.", "")] == pytest.approx(
        [0.01, 0.02, 0.03]
    )
    with pytest.raises(kamm.SimulationError, match="100%s%s%s%n sure"):
        kamm.run("custom", controllers=paths[0])


def test_a_scenario_file_holds_the_map_for_runs_sweeps_and_comparisons(command, supplier, valve_map, tmp_path):
    supplier()
    content = {
        "manoeuvre": "braking",
        "controllers": ["valve.fmu"],
        "speed": 10,
        "wiring": {"valve": valve_map},
        "valve": {"sample_time": "2 ms"},
    }
    (file := tmp_path / "theirs.toml").write_text(tomli_w.dumps(content))
    table = kamm.sweep(file, {"controllers": [str(tmp_path / "valve.fmu"), "abs"]}, workers=1)
    assert list(table["error"]) == ["", ""]
    assert table["stopping_distance"][0] == kamm.run(file).metrics["stopping_distance"]
    assert (
        kamm.compare([file, "none"], tests="dry", speed=10, workers=1)["stopping_distance"][0]
        == table["stopping_distance"][0]
    )
    outcome = command("run", file, "--set", "valve.fail_at=0.2", "--set", "valve.failure=3", "--out", "out")
    assert outcome.status == 3 and "valve 3 is stuck" in outcome.err and (tmp_path / "out" / "signals.csv").exists()


def test_listing_a_file_shows_what_the_map_needs(command, supplier, examples):
    rows = [line.split() for line in command("list", supplier()).out.splitlines()]
    assert ["bus.v", "real", "0", "km/h"] in rows and ["releasing", "boolean"] in rows
    listing = command("list", examples / "my_abs.py").out
    assert "target_slip" in listing and "cg_height" not in listing
