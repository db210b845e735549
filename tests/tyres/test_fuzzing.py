"""A damaged tyre file is refused with an InputError, or gives a sound run."""

import random
import re

import numpy as np
import pytest

import kamm
from kamm.files.locating import built_in

SAMPLE = built_in("tyre")["weber-2"].read_bytes()
VALUES = [
    b"",
    b"0",
    b"-1",
    b"1e308",
    b"-1e308",
    b"1e-320",
    b"1e999",
    b"nan",
    b"'",
    b"'mm'",
    b"1,5",
    b"1 2",
    b"=",
    b"[",
    b"9" * 400,
    b"\xff\xfe",
    b"1e6",
    b"-40",
]


def damaged(chance):
    data = SAMPLE
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(data) + 1)
        value = chance.choice([*re.finditer(rb"(?<== ).*", data)] or [re.match(b"", data)])
        data = chance.choices(
            [
                data[: value.start()] + chance.choice(VALUES) + data[value.end() :],
                data[:start],
                data[:start] + chance.randbytes(chance.randint(1, 4)) + data[start + 1 :],
                data[:start] + data[start + chance.randint(1, 200) :],
                data + data[start:],
            ],
            weights=[8, 1, 1, 1, 1],
        )[0]
    return data


@pytest.mark.parametrize("seed", range(4))
def test_damaged_tyre_files(tmp_path, seed):
    chance, outcomes = random.Random(seed), set()
    for number in range(150):
        path = tmp_path / f"{number}.tir"
        path.write_bytes(damaged(chance))
        try:
            forces = kamm.tyre_forces(path, 4000, [-1, -0.1, 0], [0, 0.1, 0.5])
            result = kamm.run("step-steer", tyre=path, duration=0.8)
        except kamm.InputError:
            outcomes.add("refused")
            continue
        outcomes.add("ran")
        assert np.isfinite(forces).all(), path
        assert result["speed"].max() < 23, path
    assert outcomes == {"refused", "ran"}
