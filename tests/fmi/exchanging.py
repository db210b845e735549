"""Model Exchange through ctypes, and through FMPy's CVode."""

from ctypes import Structure, byref, c_double, c_int, c_size_t, c_uint

import fmpy
import numpy as np
from fmi.hosts import OK, WARNING, Instance


class EventInfo(Structure):
    _fields_ = (
        *((name, c_int) for name in ("again", "terminate", "nominals_changed", "states_changed", "has_next")),
        ("next", c_double),
    )


class Exchanging(Instance):
    """`states` and `rates` are the names of the continuous states and of their derivatives."""

    def __init__(self, fmu):
        super().__init__(fmu, kind=0)
        self.info = EventInfo()
        self.rates = [unknown.variable.name for unknown in fmu.description.derivatives]
        self.states = [unknown.variable.derivative.name for unknown in fmu.description.derivatives]

    def start(self, time=0.0, **values):
        for name, value in values.items():
            assert self.set(name, value) == OK, self.said
        super().start(time)
        assert self.event(time) <= WARNING, self.said
        return self

    def event(self, time):
        assert self.SetTime(time) == self.EnterEventMode() == OK, self.said
        return max(self.NewDiscreteStates(byref(self.info)), self.EnterContinuousTimeMode())

    def vector(self, function):
        values = (c_double * len(self.states))()
        assert getattr(self, function)(values, c_size_t(len(values))) == OK, self.said
        return np.array(values)

    def set_states(self, values):
        return self.SetContinuousStates((c_double * len(values))(*values), c_size_t(len(values)))

    def directional(self, unknowns, knowns, seed):
        """The status and the result."""
        result = (c_double * len(unknowns))()
        lists = [[self.fmu.references[name] for name in names] for names in (unknowns, knowns)]
        arguments = [each for one in lists for each in ((c_uint * len(one))(*one), c_size_t(len(one)))]
        return self.GetDirectionalDerivative(*arguments, (c_double * len(seed))(*seed), result), np.array(result)

    def slopes(self, unknowns, knowns):
        columns = [self.directional(unknowns, [known], [1.0]) for known in knowns]
        assert all(status == OK for status, _ in columns), self.said
        return np.column_stack([column for _, column in columns])


def ramp(start, duration, height):
    return lambda time: height * np.clip((time - start) / duration, 0, 1)


def table(duration, **signals):
    """FMPy's input, from functions of time."""
    times = np.linspace(0, duration, round(duration * 100) + 1)
    return np.rec.fromarrays([times, *(signal(times) for signal in signals.values())], names=["time", *signals])


def both_kinds(fmu, duration, start=None, **signals):
    """The traces of co-simulation and of Model Exchange, every 10 ms."""
    return [
        fmpy.simulate_fmu(
            str(fmu.folder),
            model_description=fmu.description,
            fmi_type=kind,
            stop_time=duration,
            output_interval=0.01,
            input=table(duration, **signals) if signals else None,
            start_values=dict(start or {}),
            record_events=False,
        )
        for kind in ("CoSimulation", "ModelExchange")
    ]


def differences(traces, names):
    """The largest at any time, over the largest value."""
    stepped, integrated = traces
    return {name: float(np.abs(stepped[name] - integrated[name]).max() / np.abs(stepped[name]).max()) for name in names}
