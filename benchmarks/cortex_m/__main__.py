"""`python -m benchmarks.cortex_m [NAME...]` prints the table of docs/source-fmus.md, and fails on a wrong output."""

import sys
import tempfile
from pathlib import Path

from benchmarks.cortex_m.emulation import PROCESSORS, SCENARIOS, emulated, missing_tools


def main(names: list[str]) -> None:
    if missing_tools():
        sys.exit("this needs Debian's gcc-arm-none-eabi, libnewlib-arm-none-eabi and qemu-system-arm")
    print(
        "| FMU | Processor | Flash (kB) | RAM (kB) | Stack (kB) | Step (ms) | Most instructions | Values that differ |"
    )
    print("|---|---|---|---|---|---|---|---|")
    for name in names or SCENARIOS:
        for processor in PROCESSORS:
            with tempfile.TemporaryDirectory() as folder:
                run = emulated(name, processor, Path(folder))
            if not run.all_near or (run.differing and processor == "Cortex-M7"):
                sys.exit(f"{name} on the {processor} does not give the outputs of the native FMU")
            sizes = f"{run.flash / 1000:.0f} | {run.ram / 1000:.1f} | {run.stack / 1000:.1f}"
            work = f"{run.step * 1000:g} | {round(run.instructions, -3):,}"
            print(f"| `{name}` | {processor} | {sizes} | {work} | {run.differing} |")


main(sys.argv[1:])
