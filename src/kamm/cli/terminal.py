"""What the commands print."""

import sys
from collections.abc import Iterable, Sequence

from kamm.report.sheet import columns

CRITERION_FAILED, BAD_INPUT, SIMULATION_FAILED = 1, 2, 3


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], numbers: bool = True) -> None:
    for line in columns(header, rows, numbers):
        print(line)


def print_notes(notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        print(f"Note: {note}", file=sys.stderr)
