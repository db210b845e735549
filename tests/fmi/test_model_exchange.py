"""The calling rules of Model Exchange (FMI 2.0, section 3.2), and components that step in time events."""

import math
from ctypes import byref, c_double, c_int, c_size_t

import numpy as np
import pytest
from fmi.exchanging import EventInfo, Exchanging, both_kinds
from fmi.hosts import DISCARD, ERROR, OK, WARNING, Instance

from kamm.files.interfaces import component_names, interface

SAMPLED = [name for name in component_names() if not interface(name).rates]
MODES = ("instantiated", "initialising", "event", "continuous", "terminated")


def for_states(function):
    return lambda fmu: getattr(fmu, function)((c_double * 4)(), c_size_t(4))


CALLS = {
    "EnterEventMode": (lambda fmu: fmu.EnterEventMode(), MODES[2:4]),
    "NewDiscreteStates": (lambda fmu: fmu.NewDiscreteStates(byref(EventInfo())), MODES[2:3]),
    "EnterContinuousTimeMode": (lambda fmu: fmu.EnterContinuousTimeMode(), MODES[2:3]),
    "CompletedIntegratorStep": (lambda fmu: fmu.CompletedIntegratorStep(1, byref(c_int()), byref(c_int())), MODES[3:4]),
    "SetTime": (lambda fmu: fmu.SetTime(0.0), MODES[:4]),
    "SetContinuousStates": (for_states("SetContinuousStates"), MODES[2:4]),
    "GetContinuousStates": (for_states("GetContinuousStates"), MODES[1:]),
    "GetDerivatives": (for_states("GetDerivatives"), MODES[1:]),
    "GetNominalsOfContinuousStates": (for_states("GetNominalsOfContinuousStates"), MODES),
    "GetEventIndicators": (lambda fmu: fmu.GetEventIndicators(None, c_size_t(0)), MODES[1:]),
}
OTHERS = {
    "GetDirectionalDerivative": (lambda fmu: fmu.directional(["fx"], ["fz"], [1.0])[0], MODES[1:]),
    "Terminate": (lambda fmu: fmu.Terminate(), MODES[2:4]),
    "DoStep": (lambda fmu: fmu.DoStep(0.0, 0.01, 1), ()),
    "set a state": (lambda fmu: fmu.set("state.slip", 0.1), MODES[2:4]),
    "set a derivative": (lambda fmu: fmu.set("der(state.slip)", 0.1), ()),
    "set the time": (lambda fmu: fmu.set("fmu_time", 0.1), ()),
}


@pytest.mark.parametrize("mode", MODES)
def test_a_call_works_in_its_modes_and_in_no_other(fmus, mode):
    for called, (call, modes) in (CALLS | OTHERS).items():
        fmu = Exchanging(fmus("tyre"))
        way = ("EnterInitializationMode", "ExitInitializationMode", "EnterContinuousTimeMode", "Terminate")
        for function in way[: MODES.index(mode)]:
            assert getattr(fmu, function)() == OK
        assert call(fmu) == (OK if mode in modes else ERROR), called
        assert bool(fmu.log) == (mode not in modes), called


def test_an_instance_for_co_simulation_refuses_them_and_so_does_null(fmus):
    for called, (call, _) in CALLS.items():
        fmu = Instance(fmus("tyre")).start()
        assert call(fmu) == ERROR and f"fmi2{called} is for Model Exchange" in fmu.said
        assert call(Instance(fmus("tyre"), guid=None)) == ERROR


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda fmu: fmu.set_states([0.0] * 3), "4 continuous states, not 3"),
        (lambda fmu: fmu.GetDerivatives(None, c_size_t(4)), "NULL"),
        (lambda fmu: fmu.CompletedIntegratorStep(1, None, None), "NULL"),
        (lambda fmu: fmu.GetEventIndicators(byref(c_double()), c_size_t(1)), "none, not 1"),
        (lambda fmu: fmu.SetTime(math.nan), "nan"),
        (lambda fmu: fmu.set("state.slip", math.inf), "inf"),
        (lambda fmu: fmu.directional(["fz"], ["slip"], [1.0])[0], "0 is not that of a derivative or an output"),
        (lambda fmu: fmu.directional(["fx"], ["sample_time"], [1.0])[0], "20000 is not that of an input"),
        (lambda fmu: fmu.GetDirectionalDerivative(None, c_size_t(1), None, c_size_t(1), None, None), "NULL"),
    ],
    ids=range(9),
)
def test_a_bad_argument_is_named(fmus, call, cause):
    fmu = Exchanging(fmus("tyre")).start()
    assert call(fmu) == ERROR and cause in fmu.said


def test_a_solver_that_has_strayed_may_go_on(fmus):
    car = Exchanging(fmus("two_track")).start()
    states, rates = car.vector("GetContinuousStates"), car.vector("GetDerivatives")
    assert car.set_states(states * math.nan) == DISCARD
    assert car.set_states(states + 1e200) == OK
    assert car.GetDerivatives((c_double * len(states))(), c_size_t(len(states))) == DISCARD
    assert car.set_states(states) == OK and (car.vector("GetDerivatives") == rates).all()


@pytest.mark.parametrize("name", [*SAMPLED, "closed_loop"])
def test_time_events_give_the_bits_of_co_simulation(fmus, name):
    stepped, sampled = Instance(fmus(name)).start(2.5), Exchanging(fmus(name)).start(2.5)
    inputs = [variable for variable in fmus(name).description.modelVariables if variable.causality == "input"][:12]
    (period,), noise = stepped.get("sample_time"), np.random.default_rng(1)
    for count in range(1, 20):
        assert sampled.info.has_next and sampled.info.next == pytest.approx(2.5 + count * period, abs=1e-12)
        for variable in inputs:
            value = float(variable.start) + 0.1 * noise.random()
            assert stepped.set(variable.name, value) == sampled.set(variable.name, value) == OK
        assert sampled.event(sampled.info.next - period / 2) == sampled.event(sampled.info.next) == OK
        assert np.array(sampled.get()).tobytes() == stepped.run(period)


def test_fmpy_runs_a_whole_scenario_as_model_exchange(fmus):
    stepped, sampled = both_kinds(fmus("closed_loop"), 0.5)
    assert stepped["abs_active_fl"].any() and stepped.tolist()[-1][1:] == sampled.tolist()[-1][1:]


def test_a_host_that_passes_time_events_is_warned_once(fmus):
    fmu = Exchanging(fmus("odometer")).start()
    assert fmu.event(0.01) == WARNING and "passed time events" in fmu.said
    assert fmu.event(0.02) == OK and fmu.get("x") == pytest.approx([0.4])
    assert fmu.event(1e9) == ERROR


def test_parameters_may_come_before_the_first_event_as_in_openmodelica(fmus):
    car = Exchanging(fmus("two_track"))
    assert car.EnterInitializationMode() == car.ExitInitializationMode() == car.set("initial_speed", 7.0) == OK
    assert car.event(0.0) == OK and car.get("state.vx", "speed") == pytest.approx([7, 7])
    assert car.set("initial_speed", 8.0) == ERROR and "initial_speed is not tunable" in car.said


def test_a_saved_state_holds_the_time_and_the_states_and_fits_only_its_kind(fmus):
    car = Exchanging(fmus("quarter_car")).start()
    assert car.SetTime(1.5) == car.set("state.vx", 5.0) == OK
    other = Exchanging(fmus("quarter_car"))
    assert other.restore(car.serialised()) == OK and other.get("fmu_time", "speed") == [1.5, 5]
    assert Instance(fmus("quarter_car")).restore(car.serialised()) == ERROR


def test_co_simulation_shows_its_states_and_is_not_disturbed_by_that(fmus):
    watched, alone = (Instance(fmus("two_track")).start() for _ in range(2))
    assert watched.set("brake_pedal_pressure", 4e6) == alone.set("brake_pedal_pressure", 4e6) == OK
    for _ in range(5):
        assert watched.run(0.1) == alone.run(0.1)
        state, rate, time, vx, ax = watched.get("state.vx", "der(state.vx)", "fmu_time", "vx", "ax")
        assert state == vx and rate == pytest.approx(ax, rel=0.002) and time == watched.time
