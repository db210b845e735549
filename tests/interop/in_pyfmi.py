"""Run by PyFMI's own Python, which has no Kamm: a job as JSON on the standard input, its answer in a file."""

import json
import sys
from pathlib import Path

import numpy as np
import pyfmi
from pyfmi.fmi import FMI2_INPUT, FMI2_OUTPUT
from pyfmi.fmi_coupled import CoupledFMUModelME2


def load_fmu(folder, kind):
    return pyfmi.load_fmu(str(Path(folder).absolute()), kind=kind, allow_unzipped_fmu=True)


def simulated(fmu, stop_time, signals, given=None):
    """`given` holds the times, and the values of each input."""
    options = fmu.simulate_options()
    options.update(ncp=round(stop_time * 100), result_handling="memory")
    table = given and (list(given)[1:], np.transpose(list(given.values())))
    result = fmu.simulate(final_time=stop_time, input=table or (), options=options)
    return {name: np.asarray(result[name]).tolist() for name in ("time", *signals)}


def alone(path, kind, **job):
    return simulated(load_fmu(path, kind=kind), **job)


def by_name(parts):
    sources = {name: part for part in parts for name in part.get_model_variables(causality=FMI2_OUTPUT)}
    return [
        (sources[name], name, part, name)
        for part in parts
        for name in part.get_model_variables(causality=FMI2_INPUT)
        if name in sources
    ]


def coupled(paths, **job):
    """All as Model Exchange, under one CVode."""
    parts = {Path(path).stem: load_fmu(path, kind="ME") for path in paths}
    return simulated(CoupledFMUModelME2(list(parts.items()), by_name(list(parts.values()))), **job)


def loops(paths, further=None):
    """`further` connects an output of the first FMU to an input of the last."""
    parts = [load_fmu(path, kind="CS") for path in paths]
    return pyfmi.Master(
        parts, by_name(parts) + ([(parts[0], further[0], parts[-1], further[1])] if further else [])
    ).algebraic_loops


def state_matrix(path):
    fmu = load_fmu(path, kind="ME")
    fmu.initialize()
    fmu.event_update()
    fmu.enter_continuous_time_mode()
    return fmu.get_state_space_representation(use_structure_info=False)[0].tolist()


if __name__ == "__main__":
    answers = [globals()[function](**arguments) for function, arguments in json.load(sys.stdin)]
    Path("answers.json").write_text(json.dumps(answers))
