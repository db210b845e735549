import subprocess
import textwrap
import zipfile
from pathlib import Path

import fmpy
import pytest

WHEELS = ("FL", "FR", "RL", "RR")
VALVE = [
    ("bus.v", 0, "input", "Real", 'unit="km/h" start="0"'),
    ("pedal", 1, "input", "Real", 'unit="bar" start="0"'),
    *((f"n{wheel}", 2 + k, "input", "Real", 'unit="revs" start="0"') for k, wheel in enumerate(WHEELS)),
    *((f"p{wheel}", 6 + k, "output", "Real", "") for k, wheel in enumerate(WHEELS)),
    ("echo", 10, "output", "Real", ""),
    ("last_step", 11, "output", "Real", 'unit="s"'),
    ("fail_at", 12, "parameter", "Real", 'unit="s" start="1e9"'),
    ("longest_step", 13, "parameter", "Real", 'unit="s" start="1e9"'),
    ("oil", 17, "output", "Real", 'unit="degC"'),
    ("gear", 0, "input", "Integer", 'start="0"'),
    ("failure", 1, "parameter", "Integer", 'start="0"'),
    ("cycles", 2, "output", "Integer", ""),
    ("gear_echo", 3, "output", "Integer", ""),
    ("enabled", 0, "input", "Boolean", 'start="false"'),
    ("releasing", 1, "output", "Boolean", ""),
    ("mode", 0, "parameter", "String", 'start="normal"'),
]
CAR = [
    ("v", 0, "output", "Real", 'unit="km/h"'),
    ("pedal", 1, "input", "Real", 'unit="bar" start="0"'),
    ("v0", 14, "parameter", "Real", 'unit="km/h" start="50"'),
    ("m", 15, "parameter", "Real", 'start="1"'),
    ("r", 16, "output", "Real", 'unit="deg/s"'),
]
DESCRIPTION = """<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="Supplier" guid="{guid}">
<CoSimulation modelIdentifier="supplier" canHandleVariableCommunicationStepSize="true" canGetAndSetFMUstate="true"/>
<UnitDefinitions><Unit name="km/h"/><Unit name="bar"/><Unit name="s"/><Unit name="deg/s"/>
<Unit name="revs"><BaseUnit rad="1" s="-1" factor="0.10471975511965977"/></Unit>
<Unit name="degC"><BaseUnit K="1" offset="273.15"/></Unit></UnitDefinitions>
<LogCategories><Category name="logStatusError"/></LogCategories>
<DefaultExperiment stepSize="0.004"/>
<ModelVariables>{variables}</ModelVariables>
<ModelStructure><Outputs>{outputs}</Outputs></ModelStructure>
</fmiModelDescription>"""


def description(guid, variables):
    variability = {"parameter": "fixed", "Real": "continuous"}
    lines = [
        f'<ScalarVariable name="{name}" valueReference="{reference}" causality="{causality}" '
        f'variability="{variability.get(causality) or variability.get(kind, "discrete")}"><{kind} '
        f"{attributes}/></ScalarVariable>"
        for name, reference, causality, kind, attributes in variables
    ]
    outputs = "".join(f'<Unknown index="{k}"/>' for k, variable in enumerate(variables, 1) if variable[2] == "output")
    return DESCRIPTION.format(guid=guid, variables="\n".join(lines), outputs=outputs)


@pytest.fixture(scope="session")
def binary(tmp_path_factory):
    target = tmp_path_factory.mktemp("supplier") / "supplier.so"
    headers = Path(fmpy.__file__).parent / "c-code"
    subprocess.run(
        ["cc", "-shared", "-fPIC", f"-I{headers}", Path(__file__).with_name("supplier.c"), "-lm", "-o", target],
        check=True,
    )
    return target.read_bytes()


@pytest.fixture
def supplier(binary, tmp_path):
    """Writes NAME.fmu. `edits` replace texts in its description, and `entries` add files or, with None, remove them."""

    def make(name="valve", guid="valve", edits=(), entries=()):
        text = description(guid, CAR if guid == "car" else VALVE)
        for old, new in dict(edits).items():
            assert old in text
            text = text.replace(old, new)
        with zipfile.ZipFile(path := tmp_path / f"{name}.fmu", "w", zipfile.ZIP_DEFLATED) as archive:
            for entry, content in (
                {"modelDescription.xml": text, "binaries/linux64/supplier.so": binary} | dict(entries)
            ).items():
                if content is not None:
                    archive.writestr(entry, content)
        return path

    return make


@pytest.fixture
def valve_map():
    wheels = {f"n{wheel}": f"wheel_speed_{wheel.lower()}" for wheel in WHEELS}
    wheels |= {f"p{wheel}": {"signal": f"brake_command_{wheel.lower()}", "unit": "bar"} for wheel in WHEELS}
    return {"bus.v": "vx", "pedal": "brake_pedal_pressure", "gear": {"value": 3}, "enabled": {"value": True}, **wheels}


@pytest.fixture
def write(tmp_path):
    def file(name, text):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return file


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parents[2] / "examples"
