import fmpy
import pytest

import kamm


def starts(path):
    return {each.name: each.start for each in fmpy.read_model_description(str(path), validate=False).modelVariables}


@pytest.mark.parametrize("flags", [["--as-printed"], ["--set", "as_printed=true"]])
def test_a_component_as_printed_starts_with_its_presets_under_what_is_set(command, tmp_path, flags):
    assert command("export", "esc", *flags, "--set", "esc.printed_reference=false", "--out", ".").status == 0
    printed, usual = starts(tmp_path / "esc.fmu"), starts(*kamm.export("esc", tmp_path / "usual"))
    assert (printed["printed"], printed["printed_reference"], usual["printed"]) == ("true", "false", "false")


def test_a_scenario_as_printed_holds_the_printed_controller(command, tmp_path):
    assert command("export", "braking", "--as-printed", "--set", "duration=0.1", "--format", "fmu").status == 0
    assert starts(tmp_path / "braking.fmu")["abs.printed"] == "true"


def test_as_printed_is_true_or_false(command):
    outcome = command("export", "esc", "--set", "as_printed=maybe")
    assert outcome.status == 2 and "true or false" in outcome.err
