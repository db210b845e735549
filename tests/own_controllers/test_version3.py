"""FMUs of FMI 3.0 as guests: a strict one of our own in C, and ones that pythonfmu3 and FMPy have made."""

import subprocess
import sys
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmi.hosts import Instance, Unpacked, answers, build_host
from fmpy.validation import validate_fmu
from interop.hosts import assert_repeats, closed_loop, in_fmpy

import kamm
from kamm.files.interfaces import WHEELS

TYPES = ("Float64", "Float32", "Int8", "UInt8", "Int16", "UInt16", "Int32", "UInt32", "Int64", "UInt64", "Boolean")
FOUR = '<Dimension start="4"/>'
ECHOES = "".join(
    f'<{kind} name="in{kind}" valueReference="{100 + k}" causality="input" start="0"/>'
    f'<{kind} name="out{kind}" valueReference="{200 + k}" causality="output"/>'
    for k, kind in enumerate(TYPES)
)
OUTPUTS = (3, 8, 11, *range(200, 211))
DESCRIPTION = f"""<fmiModelDescription fmiVersion="3.0" modelName="Valve" instantiationToken="valve3">
<CoSimulation modelIdentifier="valve3" canHandleVariableCommunicationStepSize="true" canGetAndSetFMUState="true"
 fixedInternalStepSize="0.004"/>
<UnitDefinitions><Unit name="km/h"/><Unit name="bar"/><Unit name="rpm"/><Unit name="s"/></UnitDefinitions>
<DefaultExperiment stepSize="0.1"/>
<ModelVariables>
<Float64 name="time" valueReference="99" causality="independent" unit="s"/>
<UInt64 name="wheels" valueReference="98" causality="structuralParameter" variability="fixed" start="4"/>
<Float64 name="vx" valueReference="0" causality="input" unit="km/h" start="0"><Alias name="velocity"/></Float64>
<Float64 name="brake_pedal_pressure" valueReference="1" causality="input" unit="bar" start="0"/>
<Float64 name="wheel_speed" valueReference="2" causality="input" unit="rpm" start="0">{FOUR}</Float64>
<Float64 name="brake_command" valueReference="3" causality="output" unit="bar">
<Dimension valueReference="98"/></Float64>
<Float32 name="gains" valueReference="4" causality="parameter" variability="fixed" start="500 500 500 500">
<Dimension start="2"/><Dimension start="2"/></Float32>
<Float64 name="fail_at" valueReference="5" causality="parameter" variability="fixed" unit="s" start="1e9"/>
<UInt8 name="failure" valueReference="6" causality="parameter" variability="fixed" start="0"/>
<Float64 name="longest_step" valueReference="7" causality="parameter" variability="fixed" unit="s" start="1e9"/>
<UInt16 name="cycles" valueReference="8" causality="output"/>
<String name="mode" valueReference="9" causality="parameter" variability="fixed"><Start value="normal"/></String>
<UInt64 name="seed" valueReference="10" causality="parameter" variability="fixed" start="0"/>
<Int64 name="seed_echo" valueReference="11" causality="output"/>
{ECHOES}</ModelVariables>
<ModelStructure>{"".join(f'<{tag} valueReference="{k}"/>' for tag in ("Output", "InitialUnknown") for k in OUTPUTS)}
</ModelStructure></fmiModelDescription>"""
PROBED = {f"in{kind}": "probe" for kind in TYPES}
CLOCK = '<Clock name="tick" valueReference="50" causality="input" intervalVariability="triggered"/></ModelVariables>'


@pytest.fixture(scope="module")
def binary3(tmp_path_factory):
    target, headers = tmp_path_factory.mktemp("valve3") / "valve3.so", Path(fmpy.__file__).parent / "c-code"
    source = Path(__file__).with_name("supplier3.c")
    subprocess.run(["cc", "-shared", "-fPIC", f"-I{headers}", source, "-lm", "-o", target], check=True)
    return target.read_bytes()


@pytest.fixture
def keys(binary3, tmp_path):
    """The keys of a short stop with the valve. `edits` replace texts in its description."""

    def make(edits=(), links=(), platform="x86_64-linux", **others):
        text = DESCRIPTION
        for old, new in dict(edits).items():
            assert old in text
            text = text.replace(old, new)
        with zipfile.ZipFile(path := tmp_path / "valve.fmu", "w") as archive:
            archive.writestr("modelDescription.xml", text)
            archive.writestr(f"binaries/{platform}/valve3.so", binary3)
        wiring = {"valve": PROBED | dict(links)}
        return {"controllers": [path], "wiring": wiring, "inputs": {"probe": 0}, "duration": 0.6} | others

    return make


def test_arrays_of_four_find_the_wheels_and_give_the_bits_of_the_same_law_in_fmi_2(keys, supplier, valve_map):
    split = {"road": {"mu_left": 0.4}}
    result = kamm.run("braking", **keys(), **split)
    scalars = kamm.run("braking", controllers=[supplier("old")], wiring={"old": valve_map}, duration=0.6, **split)
    for name in ("vx", *(f"brake_command_{wheel}" for wheel in WHEELS)):
        np.testing.assert_allclose(result[name], scalars[name], rtol=1e-9, atol=1e-3)
    assert len({result[f"brake_command_{wheel}"][-1] for wheel in WHEELS}) == 4
    assert result["cycles"][-1] == 150 and not [note for note in result.notes if "valve" in note]


def test_an_array_is_linked_whole_and_one_element_apart(keys):
    edits = {'"wheel_speed"': '"n"', '"brake_command"': '"p"', ' unit="rpm"': ""}
    links = {"n": {"signal": "wheel_speed", "unit": "rpm"}, "p": {"signal": "brake_command", "gain": [1, 1, 1, 0.5]}}
    result = kamm.run("braking", **keys(edits, links | {"p[3]": "spare", "n[2]": {"value": 0}}, duration=0.02))
    pedal = result.at("brake_pedal_pressure", 0.017)
    commands = [result[name][-1] for name in ("brake_command_fl", "brake_command_fr", "spare", "brake_command_rr")]
    assert commands == pytest.approx([pedal, 0, pedal, pedal / 2], rel=0.1) and pedal > 0


@pytest.mark.parametrize(
    ("value", "echoes"),
    [
        (0.1, [0.1, np.float32(0.1), 0, 0, 0, 0, 0, 0, 0, 0, 1]),
        (-200.6, [-200.6, np.float32(-200.6), -128, 0, -201, 0, -201, 0, -201, 0, 1]),
        (3e9, [3e9, 3e9, 127, 255, 2**15 - 1, 2**16 - 1, 2**31 - 1, 3e9, 3e9, 3e9, 1]),
        (2.0**70, [2.0**70, 2.0**70, 127, 255, 2**15 - 1, 2**16 - 1, 2**31 - 1, 2**32 - 1, 2**63, 2**64, 1]),
    ],
)
def test_every_numeric_type_is_rounded_and_saturates(keys, value, echoes):
    result = kamm.run("braking", **keys(inputs={"probe": value}, duration=0.01))
    assert [result[f"out{kind}"][-1] for kind in TYPES] == pytest.approx(list(map(float, echoes)), rel=1e-15)


def test_parameters_that_are_arrays_strings_or_large(keys):
    def commands(**settings):
        result = kamm.run("braking", **keys(valve=settings))
        return [result[f"brake_command_{wheel}"].mean() for wheel in WHEELS], result

    assert [value == 0 for value in commands(gains=[[500, 0], [500, 500]])[0]] == [False, True, False, False]
    assert commands(**{"gains[1,2]": 0})[0] == commands(gains=[500, 0, 500, 500])[0]
    assert commands(gains=0)[0] == [0] * 4
    passive, result = commands(mode="außer Betrieb", seed=2**40 + 1)
    assert (
        passive == pytest.approx([result["brake_pedal_pressure"].mean()] * 4, rel=0.01)
        and result["seed_echo"][-1] == 2**40 + 1
    )


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"valve": {"gains": [1, 2, 3]}}, "valve.gains: the array has 4 elements, but 3 are given"),
        ({"valve": {"gain": 1}}, "did you mean 'valve.gains'"),
        ({"valve": {"failure": 256}}, "outside the range of 0 to 255"),
        ({"valve": {"seed": 2**60}}, "outside the range"),
        ({"valve": {"wheels": 6}}, "structural parameter"),
        ({"valve": {"mode": 3}}, "write 3 in quotes"),
        ({"links": {"mode": {"value": "x"}}}, "a String is set as valve.mode"),
        ({"links": {"wheel_speed": {"gain": [1, 2]}}}, "4 elements, but 2"),
        ({"links": {"wheel_speed": "wheel_speed"}, "edits": {FOUR: FOUR.replace("4", "6")}}, "each of 4 wheels"),
        ({"links": {"brake_command": "rear_steer_angle"}}, "'rear_steer_angle' is one number"),
        ({"edits": {"500 500 500 500": "500 500"}}, "gains has 4 elements, but 2 start values"),
        ({"edits": {FOUR: FOUR.replace("4", "4000000000")}}, "more than 100,000 numbers"),
        ({"edits": {"</ModelVariables>": CLOCK}}, "input clock tick"),
        ({"edits": {"<CoSimulation": "<ScheduledExecution"}}, "Scheduled Execution"),
        ({"edits": {'Token="valve3"': 'Token="other"'}}, "cannot load the FMU valve: this token is not mine"),
        ({"edits": {'"3.0"': '"3.0-beta.1"'}}, "FMU of FMI 3.0-beta.1"),
        ({"platform": "x86_64-windows"}, "no binary for this platform, x86_64-linux, only for x86_64-windows"),
    ],
)
def test_what_cannot_be_done_says_why(keys, given, cause):
    with pytest.raises(kamm.InputError, match=cause):
        kamm.run("braking", **keys(**given))


@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        (3, "valve returned fmi3Error at t = 0.1 s: 100%s%n stuck"),
        (4, "valve returned fmi3Fatal at t = 0.1 s"),
        (6, "asked to end the run at t = 0.1 s"),
        (7, "returned before the end of its step"),
    ],
)
def test_failures_name_the_fmu(keys, failure, cause):
    with pytest.raises(kamm.SimulationError, match=cause):
        kamm.run("braking", **keys(valve={"fail_at": 0.099, "failure": failure}))


def test_a_discarded_step_is_repeated_from_a_saved_state(keys):
    assert kamm.run("braking", **keys(valve={"longest_step": "1.5 ms", "retry_steps": True}))["cycles"][-1] == 600


@pytest.mark.parametrize(("internal", "cycles"), [("1e-7", 100), ("0.0004", 125), ("0.02", 5)])
def test_the_step_is_a_multiple_of_its_internal_one(keys, internal, cycles):
    result = kamm.run("braking", **keys({'StepSize="0.004"': f'StepSize="{internal}"'}, duration=0.1))
    assert result["cycles"][-1] == cycles
    assert any("only every 20 ms, its fixedInternalStepSize" in note for note in result.notes) == (cycles == 5)


def test_a_simulation_goes_back_to_a_saved_state(keys):
    with kamm.start("braking", **keys()) as simulation:
        simulation.step(0.2)
        saved = simulation.save()
        simulation.step(0.2)
        first = simulation["vx"], simulation["cycles"]
        simulation.restore(saved)
        simulation.step(0.2)
        assert (simulation["vx"], simulation["cycles"]) == first and first[1] == 100


def test_a_sweep_and_the_listing(keys, command):
    given = keys()
    table = kamm.sweep("braking", {"valve.mode": ["normal", "außer Betrieb"]}, workers=1, **given | {"duration": 9})
    assert table["stopping_distance"][0] < 0.95 * table["stopping_distance"][1]
    rows = [line.split() for line in command("list", given["controllers"][0]).out.splitlines()]
    assert ["wheel_speed[4]", "real", "0", "rpm"] in rows and ["mode", "string", "normal"] in rows


SETTINGS = {"gains[2,1]": 300, "seed": 2**40, "longest_step": "3 ms", "retry_steps": True}


@pytest.mark.parametrize("settings", [SETTINGS, {"mode": "außer Betrieb"}])
def test_the_closed_loop_fmu_repeats_it(keys, tmp_path, settings):
    given = keys(valve=settings, inputs={"probe": [[0, -3e9], [0.6, 5e9]]})
    path = closed_loop(tmp_path, "braking", **given)
    assert validate_fmu(path) == []
    assert_repeats(path, kamm.run("braking", **given))


@pytest.mark.slow
def test_it_runs_in_a_package_and_without_python_or_leaks(keys, tmp_path):
    given = keys(valve=SETTINGS | {"mode": "normal"})
    theirs = in_fmpy(kamm.export_scenario("braking", tmp_path, formats="ssp", **given)[0], "two_track", ["vx"], 0.6)
    assert theirs["vx"][-1] == pytest.approx(kamm.run("braking", **given)["vx"][-1], rel=0.005)
    loop = Unpacked(fmpy.extract(closed_loop(tmp_path, "braking", **given), tmp_path / "Müller's 100% café"))
    host = [
        "valgrind",
        "--quiet",
        "--error-exitcode=9",
        "--leak-check=full",
        build_host(["cc"], tmp_path / "host", "-ldl"),
    ]
    assert bytes.fromhex(answers(host, [loop.job("trace", 1, 0.3)])[0]) == Instance(loop).start().run(0.3)


MADE_BY_PYTHONFMU3 = """
    import numpy as np
    from pythonfmu3 import Dimension, Float64, Fmi3Causality, Fmi3Slave, Fmi3Variability

    class Sledge(Fmi3Slave):
        def __init__(self, **arguments):
            super().__init__(**arguments)
            self.vx, self.initial_speed, self.brake_pedal_pressure = 0.0, 1.0, 0.0
            self.shares, self.fx = np.ones(4), np.zeros(4)
            four, fixed = {"dimensions": [Dimension(start="4")]}, {"variability": Fmi3Variability.fixed}
            for name, causality, more in [
                ("vx", Fmi3Causality.output, {}),
                ("fx", Fmi3Causality.output, four),
                ("brake_pedal_pressure", Fmi3Causality.input, {}),
                ("initial_speed", Fmi3Causality.parameter, fixed),
                ("shares", Fmi3Causality.parameter, four | fixed),
            ]:
                variable = Float64(name, causality=causality, **more)
                if name == "shares":
                    variable.setter = lambda values: setattr(self, "shares", np.array(values))
                self.register_variable(variable)

        def exit_initialization_mode(self):
            self.vx = self.initial_speed

        def do_step(self, time, step):
            self.fx = -1e-4 * self.brake_pedal_pressure * self.shares
            self.vx = max(self.vx + step * self.fx.sum() / 2000, 0)
            return True
"""


@pytest.mark.slow
def test_a_plant_made_by_pythonfmu3_stops_as_the_closed_form_says(write, tmp_path):
    build = [
        sys.executable,
        "-m",
        "pythonfmu3",
        "build",
        "-f",
        write("sledge.py", MADE_BY_PYTHONFMU3),
        "--handle-state",
    ]
    subprocess.run(build, cwd=tmp_path, check=True)
    given = {"plant": tmp_path / "Sledge.fmu", "controllers": [], "speed": 20, "rise_time": 0, "pressure": "100 bar"}
    given |= {"Sledge": {"shares": [4, 3, 2, 1]}}
    result = kamm.run("braking", **given)
    assert result.metrics["stopping_distance"] == pytest.approx(20**2 / (2 * 10_000 / 2000), rel=0.002)
    assert [result.at(f"fx_{wheel}", 1) for wheel in WHEELS] == pytest.approx([-4000, -3000, -2000, -1000])
    assert_repeats(closed_loop(tmp_path, "braking", **given), result)


@pytest.mark.slow
def test_our_abs_in_a_container_made_by_fmpy_brakes_as_it_does_outside(tmp_path):
    """The container is a native FMU of FMI 3.0 that we did not write."""
    create = pytest.importorskip("fmpy.container_fmu.cli").create_container_fmu
    from fmpy.container_fmu.config import Component, Configuration
    from fmpy.model_description import CoSimulation, ModelDescription, ModelVariable

    (path,) = kamm.export("abs", tmp_path)
    inner = Component("abs", path, fmpy.read_model_description(path))
    plain = kamm.run("braking", controllers=["abs"], road={"mu": 0.5})
    mapped = {}
    for each in inner.modelDescription.modelVariables:
        if each.causality in ("input", "output") and each.name in plain.signals:
            outer = ModelVariable(name=each.name, valueReference=0, type="Float64", causality=each.causality)
            outer.start = each.start
            mapped[outer] = [(inner, each)]
    time = ModelVariable(name="time", valueReference=0, type="Float64", causality="independent")
    description = ModelDescription(fmiVersion="3.0", modelName="boxed", modelVariables=[time, *mapped])
    description.instantiationToken, description.coSimulation = "boxed", CoSimulation(fixedInternalStepSize=0.001)
    (folder := tmp_path / "work").mkdir()
    create(Configuration(False, description, [inner], [], mapped), folder, tmp_path / "boxed.fmu")
    boxed = kamm.run("braking", controllers=[tmp_path / "boxed.fmu"], road={"mu": 0.5})
    assert boxed.metrics["stopping_distance"] == pytest.approx(plain.metrics["stopping_distance"], rel=1e-3)
    assert boxed.metrics["stopping_distance"] < 0.85 * boxed.baseline.metrics["stopping_distance"]
