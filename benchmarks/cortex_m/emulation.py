"""Linking a source FMU into firmware.c, and running that in qemu on the inputs of a manoeuvre."""

import shutil
import struct
import subprocess
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import fmpy
import numpy as np
from fmpy.fmi2 import FMU2Slave

import kamm

HERE = Path(__file__).parent
SCENARIOS = {
    "abs": "braking",
    "esc": "sine-with-dwell",
    "state_observer": "sine-with-dwell",
    "threshold_esc": "sine-with-dwell",
}
# The M4 works out doubles in software, and libgcc's addition rounds a rare case wrongly.
# The M7 has them in hardware, with a fused multiply-add that must stay unused.
PROCESSORS = {
    "Cortex-M4": ("mps2-an386", ["-mcpu=cortex-m4", "-mfpu=fpv4-sp-d16"]),
    "Cortex-M7": ("mps2-an500", ["-mcpu=cortex-m7", "-mfpu=fpv5-d16"]),
}
_FLAGS = ["-O2", "-mthumb", "-mfloat-abi=hard", "--specs=nano.specs", "-nostartfiles"]
_INSTRUCTIONS_PER_COUNT = 40  # qemu takes an instruction for 1 ns, and the boards' clock has 25 MHz


class Emulated(NamedTuple):
    """Sizes are in bytes. `ram` is the static data and the heap."""

    flash: int
    ram: int
    stack: int
    instructions: int
    step: float
    differing: int  # output values whose bits are not the native FMU's
    all_near: bool  # within 1e-9


def missing_tools() -> list[str]:
    return [tool for tool in ("arm-none-eabi-gcc", "qemu-system-arm") if not shutil.which(tool)]


def _run(*command: str | Path) -> str:
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=600, check=False)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed: {done.stderr}")
    return done.stdout + done.stderr


@cache
def _manoeuvre(name: str) -> Any:
    keys = {"amplitude": "150 deg", "controllers": "esc"} if SCENARIOS[name] == "sine-with-dwell" else {}
    return kamm.run(SCENARIOS[name], hardware="production", **keys)


def _recording(name: str, inputs: list[Any], step: float) -> np.ndarray:
    """A row for each step. An input that the manoeuvre does not record keeps its start value."""
    result = _manoeuvre(name)
    times = np.arange(0, result["time"][-1], step)
    return np.column_stack(
        [
            np.interp(times, result["time"], result[each.name])
            if each.name in result.signals
            else np.full(len(times), float(each.start))
            for each in inputs
        ]
    )


def _native_outputs(folder: str, rows: np.ndarray, output_count: int, step: float) -> np.ndarray:
    """From the calls that firmware.c makes."""
    description = fmpy.read_model_description(folder)
    identifier = description.coSimulation.modelIdentifier
    fmu = FMU2Slave(guid=description.guid, unzipDirectory=folder, modelIdentifier=identifier, instanceName="ecu")
    inputs, outputs, trace = range(rows.shape[1]), range(10000, 10000 + output_count), []
    fmu.instantiate()
    fmu.enterInitializationMode()
    fmu.setReal(inputs, rows[0])
    fmu.exitInitializationMode()
    for k, row in enumerate(rows):
        fmu.setReal(inputs, row)
        fmu.doStep(k * step, step)
        trace.append(tuple(fmu.getReal(outputs)))
    fmu.freeInstance()
    if len(set(trace)) < len(trace) / 4:
        raise RuntimeError(f"the manoeuvre gives {identifier} too little to do")
    return np.array(trace)


def emulated(name: str, processor: str, folder: Path) -> Emulated:
    native, source = (
        fmpy.extract(
            str(kamm.export(name, folder / kind, hardware="production", sources=kind == "source")[0]),
            folder / kind / name,
        )
        for kind in ("native", "source")
    )
    description, (board, flags) = fmpy.read_model_description(source), PROCESSORS[processor]
    inputs, outputs = (
        [each for each in description.modelVariables if each.causality == kind] for kind in ("input", "output")
    )
    step = float(description.defaultExperiment.stepSize)
    rows = _recording(name, inputs, step)
    head = struct.pack("<40s3Qd", description.guid.encode(), len(inputs), len(outputs), len(rows), step)
    (folder / "recording").write_bytes(
        head + np.c_[rows, _native_outputs(str(native), rows, len(outputs), step)].tobytes()
    )

    firmware, headers = folder / "firmware.elf", Path(fmpy.__file__).with_name("c-code")
    files = [HERE / "firmware.c", Path(source, "sources", f"{name}.c")]
    _run("arm-none-eabi-gcc", *_FLAGS, *flags, f"-I{headers}", "-T", HERE / "board.ld", *files, "-lm", "-o", firmware)
    code, data, zeroed = map(int, _run("arm-none-eabi-size", firmware).splitlines()[1].split()[:3])
    emulator = ["qemu-system-arm", "-M", board, "-display", "none", "-nic", "none", "-semihosting", "-icount", "0"]
    said = _run(*emulator, "-kernel", firmware, "-device", f"loader,file={folder / 'recording'},addr=0x20100000")
    if "\nmeasured " not in said:
        raise RuntimeError(f"the firmware stopped early: {said}")
    differing, near, heap, stack, counts = map(int, said.partition("\nmeasured ")[2].split()[:5])
    instructions = counts * _INSTRUCTIONS_PER_COUNT
    return Emulated(code + data, data + zeroed + heap, stack, instructions, step, differing, bool(near))
