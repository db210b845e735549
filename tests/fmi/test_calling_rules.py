"""The FMI layer against the calling rules of FMI 2.0 (sections 2.1 and 4.2)."""

import math
from concurrent.futures import ThreadPoolExecutor
from ctypes import byref, c_char_p, c_double, c_int, c_size_t, c_void_p

import pytest
from fmi.hosts import DISCARD, ERROR, OK, Instance, unpack

import kamm
from kamm.files.interfaces import component_names
from kamm.packaging.export import component_files

MODES = ("instantiated", "initialising", "stepping", "terminated", "failed")
# Each call, and the modes in which the table of section 4.2.4 allows it
CALLS = {
    "SetupExperiment": (lambda fmu: fmu.SetupExperiment(0, 0.0, 0.0, 0, 0.0), MODES[:1]),
    "EnterInitializationMode": (lambda fmu: fmu.EnterInitializationMode(), MODES[:1]),
    "ExitInitializationMode": (lambda fmu: fmu.ExitInitializationMode(), MODES[1:2]),
    "DoStep": (lambda fmu: fmu.DoStep(0.0, 0.01, 1), MODES[2:3]),
    "Terminate": (lambda fmu: fmu.Terminate(), MODES[2:3]),
    "Reset": (lambda fmu: fmu.Reset(), MODES),
    "SetDebugLogging": (lambda fmu: fmu.SetDebugLogging(1, c_size_t(0), None), MODES),
    "set a parameter": (lambda fmu: fmu.set("mass", 2000.0), MODES[:2]),
    "set an input": (lambda fmu: fmu.set(0, 0.1), MODES[:3]),
    "set an output": (lambda fmu: fmu.set("vx", 1.0), ()),
    "get an output": (lambda fmu: fmu.exchange("GetReal", ["vx"], byref(c_double())), MODES[1:]),
    "GetRealStatus": (lambda fmu: fmu.GetRealStatus(2, byref(c_double())), MODES[2:]),
    "CancelStep": (lambda fmu: fmu.CancelStep(), ()),
}
BOTH = pytest.mark.parametrize("name", ["two_track", "closed_loop"])
EVERY = pytest.mark.parametrize("name", [*component_names(), "closed_loop"])


def in_mode(unpacked, mode):
    fmu = Instance(unpacked)
    for function in ("EnterInitializationMode", "ExitInitializationMode", "Terminate", "Terminate")[
        : MODES.index(mode)
    ]:
        getattr(fmu, function)()
    return fmu


@BOTH
@pytest.mark.parametrize("mode", MODES)
def test_a_call_works_in_the_modes_that_the_standard_gives_it_and_in_no_other(fmus, name, mode):
    for called, (call, modes) in CALLS.items():
        fmu = in_mode(fmus(name), mode)
        fmu.log.clear()
        assert call(fmu) == (OK if mode in modes else ERROR), called
        assert [entry[:2] for entry in fmu.log] == ([] if mode in modes else [(ERROR, "logStatusError")]), called


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"guid": b"{wrong}"}, "the GUID is {wrong}"),
        ({"guid": b"%s%n" * 500}, "%%s%%n"),
        ({"guid": None}, "GUID"),
        ({"uri": b"file:///no/such/folder"}, "file:///no/such/folder"),
        ({"uri": b"file:///" + b"a" * 9000}, "cannot open"),
        ({"uri": b"file:///%"}, "cannot open"),
        ({"name": None}, "name"),
        ({"name": b""}, "name"),
        ({"kind": 2}, "neither Model Exchange nor co-simulation"),
    ],
    ids=range(9),
)
def test_a_bad_instantiation_gives_null_and_its_cause(fmus, given, cause):
    fmu = Instance(fmus("abs"), **given)
    assert not fmu.handle and cause in fmu.said


def test_the_callbacks_are_needed_but_a_logger_is_not(fmus):
    assert not Instance(fmus("abs"), callbacks=None).handle
    silent = Instance(fmus("abs"), callbacks=(c_void_p * 5)())
    assert silent.handle and silent.DoStep(0.0, 0.1, 1) == ERROR


def test_null_arguments_are_errors(fmus):
    one = c_size_t(1)
    calls = {
        f"{verb}{kind}": (None, one, None)
        for verb in ("Get", "Set")
        for kind in ("Real", "Integer", "Boolean", "String")
    }
    calls |= {f"Get{kind}Status": (2, None) for kind in ("", "Real", "Integer", "Boolean", "String")}
    calls |= {
        "GetFMUstate": (None,),
        "SetFMUstate": (None,),
        "SerializedFMUstateSize": (None, None),
        "SetDebugLogging": (1, one, None),
    }
    calls |= {"SerializeFMUstate": (None, None, one), "DeSerializeFMUstate": (None, one, None)}
    calls |= {"SetRealInputDerivatives": (None, one, None, None), "GetRealOutputDerivatives": (None, one, None, None)}
    calls |= {"GetDirectionalDerivative": (None, one, None, one, None, None)}
    for function, arguments in calls.items():
        fmu = Instance(fmus("abs")).start()
        assert getattr(fmu, function)(*arguments) == ERROR and fmu.said, function
    calls |= dict.fromkeys(
        ("EnterInitializationMode", "ExitInitializationMode", "Terminate", "Reset", "CancelStep"), ()
    )
    calls |= {"SetupExperiment": (0, 0.0, 0.0, 0, 0.0), "DoStep": (0.0, 0.1, 1), "FreeFMUstate": (None,)}
    nothing = Instance(fmus("abs"), guid=None)
    assert [function for function, arguments in calls.items() if getattr(nothing, function)(*arguments) != ERROR] == []
    fmu = Instance(fmus("abs")).start()
    assert (
        fmu.GetReal(None, c_size_t(0), None) == fmu.SetString(None, c_size_t(0), None) == fmu.FreeFMUstate(None) == OK
    )


@pytest.mark.parametrize("reference", [9999, 19999, 29999, 69999, 80001, 2**31, 2**32 - 1])
@pytest.mark.parametrize("function", ["GetReal", "SetReal", "GetInteger", "SetBoolean", "GetString"])
def test_an_unknown_value_reference_is_named(fmus, function, reference):
    fmu = Instance(fmus("two_track")).start()
    assert fmu.exchange(function, [reference], byref(c_double())) == ERROR and str(reference) in fmu.said


def test_each_variable_has_one_type(fmus):
    assert Instance(fmus("robot")).set("steer_shape", 1.0) == Instance(fmus("robot")).set("steer_start", 1) == ERROR
    fmu, value = Instance(fmus("robot")), c_int()
    assert (
        fmu.set("steer_shape", 1) == fmu.exchange("GetInteger", ["steer_shape"], byref(value)) == OK
        and value.value == 1
    )


@EVERY
def test_a_bad_value_is_refused_with_its_name(fmus, name):
    fmu = Instance(fmus(name))
    for variable in fmus(name).description.modelVariables:
        if variable.causality not in ("input", "parameter") or variable.type == "Boolean":
            continue
        kind = float if variable.type == "Real" else int
        limits = [(float(limit), side) for limit, side in ((variable.min, -1), (variable.max, 1)) if limit is not None]
        for value in [
            *(kind(limit + side * (1 + abs(limit))) for limit, side in limits if abs(limit) < 2**29 or kind is float),
            *([math.nan, -math.inf] if kind is float else []),
        ]:
            assert fmu.Reset() == OK and fmu.set(variable.name, value) == ERROR
            assert variable.name in fmu.said and f"{value:g}" in fmu.said


@BOTH
def test_an_input_that_is_not_finite_stops_a_running_fmu(fmus, name):
    fmu = Instance(fmus(name)).start()
    before = fmu.run(0.1)
    assert fmu.set(0, math.inf) == ERROR and "steering_wheel_angle" in fmu.said and "inf" in fmu.said
    assert fmu.DoStep(0.1, 0.1, 1) == ERROR and fmu.run() == before


@pytest.mark.parametrize("name", ["two_track", "abs", "robot"])
def test_all_inputs_or_outputs_at_once_are_checked_at_every_place(fmus, name):
    inputs = [variable.name for variable in fmus(name).description.modelVariables if variable.causality == "input"]
    values, fmu = [place + 0.5 for place in range(len(inputs))], Instance(fmus(name)).start()
    fmu.run(0.1)
    outputs = dict(zip(fmus(name).outputs, fmu.get(), strict=True))
    for place in range(1, len(outputs)):
        names = list(outputs)
        names[place - 1], names[place] = names[place], names[place - 1]
        assert fmu.get(*names) == [outputs[each] for each in names]
    for place, spoilt in enumerate(inputs):
        fmu, names = Instance(fmus(name)).start(), inputs.copy()
        names[place - 1], names[place] = names[place], names[place - 1]
        assert fmu.exchange("SetReal", names, (c_double * len(inputs))(*values)) == OK and fmu.get(*names) == values
        assert (
            fmu.exchange("SetReal", inputs, (c_double * len(inputs))(*values[:place], math.nan, *values[place + 1 :]))
            == ERROR
        )
        assert spoilt in fmu.said


@BOTH
def test_parameters_that_do_not_fit_together_fail_the_initialisation(fmus, name):
    fmu = Instance(fmus(name))
    assert fmu.set("mass", 12.5) == fmu.EnterInitializationMode() == OK
    assert fmu.ExitInitializationMode() == ERROR and "unsprung_mass" in fmu.said and "12.5" in fmu.said


def test_events_are_logged_only_on_request(fmus):
    assert Instance(fmus("abs")).start().log == []
    fmu = Instance(fmus("abs"), logging=True).start()
    assert fmu.log == [(OK, "logEvents", "instantiated"), (OK, "logEvents", "initialised")]
    assert fmu.SetDebugLogging(0, c_size_t(0), None) == fmu.Reset() == OK and len(fmu.log) == 2
    categories = [category.name.encode() for category in fmus("abs").description.logCategories]
    assert (
        fmu.SetDebugLogging(1, c_size_t(len(categories)), (c_char_p * len(categories))(*categories))
        == fmu.Reset()
        == OK
        and fmu.said == "reset"
    )
    assert fmu.SetDebugLogging(1, c_size_t(1), (c_char_p * 1)(b"#r1#")) == ERROR and "##r1##" in fmu.said


@pytest.mark.parametrize(
    ("time", "step"),
    [(0, -0.1), (0, math.nan), (0, math.inf), (0, 1e300), (0, 1e9), (1, 0.1), (-1, 0.1), (math.nan, 0.1)],
)
def test_a_step_that_cannot_be_taken_is_an_error(fmus, time, step):
    fmu = Instance(fmus("two_track")).start()
    assert fmu.DoStep(float(time), step, 1) == ERROR and "fmi2DoStep" in fmu.said


def test_the_stop_time_holds_and_the_status_tells_how_far_it_came(fmus):
    fmu, reached = Instance(fmus("two_track")), c_double()
    assert (
        fmu.SetupExperiment(0, 0.0, 0.0, 1, 1.0) == fmu.EnterInitializationMode() == fmu.ExitInitializationMode() == OK
    )
    fmu.run(*[0.1] * 10)
    assert fmu.DoStep(1.0, 0.1, 1) == ERROR and "stop time" in fmu.said
    assert fmu.GetRealStatus(2, byref(reached)) == OK and reached.value == pytest.approx(1)
    assert fmu.GetIntegerStatus(2, byref(c_int())) == DISCARD


@EVERY
def test_the_size_of_the_steps_and_the_start_time_do_not_change_the_bits(fmus, name):
    whole = Instance(fmus(name)).start().run(0.6)
    assert Instance(fmus(name)).start().run(0.0, 1e-9, 0.0123 - 1e-9, *[0.0007] * 111, 0.0, 0.51) == whole
    assert Instance(fmus(name)).start(-12345.678).run(*[0.6 / 7] * 7) == whole


def test_one_step_of_ten_minutes(fmus):
    fmu = Instance(fmus("odometer")).start()
    fmu.run(600.0)
    assert fmu.get("x") == pytest.approx([600 * fmu.get("vx")[0]])


@EVERY
def test_a_reset_makes_it_as_new(fmus, name):
    fresh, used = Instance(fmus(name)).start().run(0.3), Instance(fmus(name))
    assert used.set(0, 0.25) == OK
    used.start(5.0).run(0.7)
    assert used.DoStep(0.0, 0.1, 1) == ERROR and used.Reset() == OK
    assert used.start().run(0.3) == fresh


def test_many_instances_in_many_threads_keep_apart(fmus):
    unpacked = fmus("closed_loop")

    def with_mass(mass):
        fmu = Instance(unpacked)
        assert fmu.set("mass", mass) == OK
        return fmu

    masses = [1800.0 + 10 * k for k in range(32)]
    alone = [with_mass(mass).start().run(0.5) for mass in masses]
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(lambda fmu: fmu.start().run(*[0.05] * 10), list(pool.map(with_mass, masses))))
    assert together == alone and len(set(alone)) == len(masses)


@pytest.mark.parametrize("folder", ["plain", "Müller's café 車", "100% grip", "a%20b #1"])
def test_each_spelling_of_the_resource_location_finds_the_baked_vehicle(tmp_path, folder):
    unpacked = unpack(component_files("two_track", kamm.load_vehicle("van", mass=1612)), tmp_path / folder)
    escaped, plain = unpacked.uri.removeprefix("file://"), str(unpacked.folder / "resources")
    spellings = [
        scheme + path for scheme in ("file://", "file:", "file://localhost", "FILE://", "") for path in (escaped, plain)
    ]
    spellings += [f"file:/{escaped}", f"file:///{escaped}", f"file://rig-7{escaped}", escaped.replace("/", "\\")]
    empty = [None, "", "file:", "file://", "file:///"]
    for uri in [*spellings, *(f"{uri}/" for uri in spellings), unpacked.folder.as_uri(), *empty]:
        fmu = Instance(unpacked, uri=None if uri is None else uri.encode())
        assert fmu.handle, fmu.said
        assert sum(fmu.start().get("fz_fl", "fz_fr", "fz_rl", "fz_rr")) == pytest.approx(1612 * 9.81)


def test_a_binary_that_was_moved_out_of_its_fmu_needs_the_resource_location(tmp_path):
    unpacked = unpack(component_files("abs", kamm.load_vehicle()), tmp_path / "fmu")
    moved = unpacked.binary().rename(tmp_path / unpacked.binary().name)
    unpacked.binary = lambda: moved
    fmu = Instance(unpacked, uri=b"")
    assert not fmu.handle and "the resource location is empty" in fmu.said
    assert Instance(unpacked).handle
