import re
from html import unescape

import fmpy
import pint
import pytest

import kamm
from kamm.files.interfaces import component_names


@pytest.mark.parametrize("name", [*component_names(), "closed_loop"])
def test_the_page_in_an_fmu_agrees_with_its_model_description(fmus, name):
    page = (fmus(name).folder / "documentation" / "index.html").read_text(encoding="utf-8")
    rows = {
        cells[0]: cells
        for row in page.splitlines()
        if (cells := [unescape(cell) for cell in re.findall("<td>(.*?)</td>", row)])
    }
    assert "ISO 8855" in page and rows.keys() == fmus(name).references.keys()
    for variable in fmus(name).description.modelVariables:
        cells = rows[variable.name]
        assert cells[1] == str(variable.valueReference) and cells[-1].startswith(variable.description)
        assert variable.unit in (None, "1") or variable.unit in cells


def test_pythonfmu_is_still_found_after_one_of_its_fmus_has_run(tmp_path):
    (first,) = kamm.export("road", tmp_path / "first", runtime="python")
    fmpy.simulate_fmu(str(first), stop_time=0.01)
    assert kamm.export("road", tmp_path / "second", runtime="python")[0].read_bytes() == first.read_bytes()


def test_variables_are_shown_in_the_units_that_engineers_read(fmus):
    description = fmus("two_track").description
    shown = {variable.name: variable.displayUnit for variable in description.modelVariables}
    expected = {"vx": "km/h", "sideslip": "deg", "yaw_rate": "deg/s", "brake_pedal_pressure": "bar"}
    expected |= {"engine_speed": "rpm", "wheel_speed_fl": "rpm", "drive_power": "kW", "x": None, "tyre.LONGVL": None}
    assert {name: shown[name] for name in expected} == expected
    for unit in description.unitDefinitions:
        for display in unit.displayUnits:
            written = display.name.replace("s2", "s**2"), unit.name.replace("s2", "s**2")
            assert pint.get_application_registry().Quantity(display.factor, written[0]).m_as(
                written[1]
            ) == pytest.approx(1)
