import re

import pytest

import kamm
from kamm.files.locating import built_in
from kamm.manoeuvres.catalogue import manoeuvre_names
from kamm.manoeuvres.loading import load_scenario


@pytest.mark.parametrize("name", built_in("vehicle"))
def test_a_new_vehicle_file_equals_its_vehicle(command, name):
    assert command("new", name).status == 0
    assert kamm.load_vehicle(f"my-{name}.toml").parameters == pytest.approx(kamm.load_vehicle(name).parameters)


@pytest.mark.parametrize("name", manoeuvre_names())
def test_every_commented_key_of_a_new_scenario_file_is_valid(command, tmp_path, name):
    assert command("new", name, "--out", "own.toml").status == 0
    text, usual = (tmp_path / "own.toml").read_text(), load_scenario(name)
    assert load_scenario("own.toml") == usual
    for line, key in re.findall(r"(?m)^# (([\w.]+) = .*)$", text):
        (tmp_path / "changed.toml").write_text(f"{text}\n{line}\n")
        changed = load_scenario("changed.toml")
        if key in type(usual).model_fields:
            assert getattr(changed, key) == pytest.approx(getattr(usual, key))


def test_an_existing_file_is_kept(command, tmp_path):
    (tmp_path / "my-van.toml").write_text("mine")
    assert command("new", "van").status == 2
    assert (tmp_path / "my-van.toml").read_text() == "mine"
