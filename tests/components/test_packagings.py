"""Every component, in both packagings, as fmpy sees it."""

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu

import kamm
from kamm.files.interfaces import component_names, interface

NOT_FLAT = {"road_profile": {"roughness": 1e-5}}  # a flat road's outputs are all 0
BUSY = {"brake_pedal_pressure": 5e6, "steering_wheel_angle": 1, "yaw_rate": 0.1, "ay": 2, "y": 0.5, "request_1": 1}
QUICK = ("abs", "two_track", "road_profile")


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in component_names()]
)
def test_both_packagings_are_valid_and_give_the_same_trace(tmp_path, name):
    traces, busy = [], {key: value for key, value in BUSY.items() if key in interface(name).blocks["inputs"].by_name}
    for runtime in ("native", "python"):
        path = str(kamm.export(name, tmp_path / runtime, vehicle="van", runtime=runtime, settings=NOT_FLAT)[0])
        assert validate_fmu(path) == []
        for variable in fmpy.read_model_description(path).modelVariables:
            assert variable.description and (variable.type != "Real" or variable.unit), variable.name
        traces.append(fmpy.simulate_fmu(path, stop_time=1, output_interval=0.01, start_values=busy))
    outputs = np.array([traces[0][column] for column in traces[0].dtype.names[1:]])
    assert np.isfinite(outputs).all() and outputs.any()
    np.testing.assert_array_equal(*traces)


def test_an_fmu_carries_its_vehicle_in_its_xml_and_its_behaviour(tmp_path):
    path = str(kamm.export("two_track", tmp_path, vehicle=kamm.load_vehicle("van", mass=1600))[0])
    starts = {variable.name: variable.start for variable in fmpy.read_model_description(path).modelVariables}
    assert float(starts["mass"]) == 1600
    last = fmpy.simulate_fmu(path, stop_time=0.1)[-1]
    assert sum(last[f"fz_{wheel}"] for wheel in ("fl", "fr", "rl", "rr")) == pytest.approx(1600 * 9.81)
