"""The outside figures that Kamm is checked against, with ours beside them.

Each module here is one section of the validation page. It has a `TITLE`, a docstring that names the source and the
method, and `checks(reference)`, which yields the rows. `reference` is the folder of other people's tyre files and logs,
or None.
"""

import pkgutil
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from kamm.files.locating import built_in
from kamm.files.vehicles import load_vehicle
from kamm.studies.agreement import FACTOR, MARK, differs, number


class Check(NamedTuple):
    """`theirs`, `ours` and `printed` (ours with `as_printed`) are texts with their units.

    `differs` marks the row, and `remark` gives the reason for a difference.
    """

    figure: str
    theirs: str
    ours: str
    remark: str = ""
    printed: str = ""
    differs: bool = False


def compared(
    figure: str,
    theirs: float,
    printed: float | None,
    default: float | None,
    unit: str = "",
    decimals: int = 1,
    remark: str = "",
    factor: float = FACTOR,
) -> Check:
    """A paper's figure beside ours as printed and by default. Each of ours is marked if it differs."""

    def text(value: float | None) -> str:
        if value is None:
            return ""
        return f"{number(value, 1, decimals)} {unit}".strip() + f" {MARK}" * differs(value, theirs, decimals, factor)

    return Check(figure, text(theirs), text(default), remark, text(printed))


def _table(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    used = [place for place in range(len(header)) if any(row[place] for row in rows)]
    lines = [header, ("---",) * len(header), *rows]
    return "\n".join("| " + " | ".join(line[place] for place in used) + " |" for line in lines)


def _sections(reference: Path | None) -> Iterator[str]:
    modules = [import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)]
    for module in sorted(modules, key=lambda module: (getattr(module, "PLACE", 9), module.TITLE)):
        rows: list[tuple[str, ...]] = [
            (check.figure + f" {MARK}" * check.differs, check.theirs, check.printed, check.ours, check.remark)
            for check in module.checks(reference)
        ]
        header = ("Figure", "Source", "Kamm as printed", "Kamm", "Remark")
        table = _table(header, rows) if rows else "These need the reference data."
        yield f"## {module.TITLE}\n\n{(module.__doc__ or '').strip()}\n\n{table}"


def _assumed_values() -> str:
    rows: list[tuple[str, ...]] = [
        (f"`{name}`", ", ".join(f"`{key}`" for key in load_vehicle(name).assumed) or "none")
        for name in built_in("vehicle")
    ]
    lead = "## Assumed vehicle values\n\nEach vehicle's file names the source of its other values.\n\n"
    return lead + _table(("Vehicle", "Assumed"), rows)


def validation_page(reference: Path | None = None) -> str:
    """Run every check, and give the page as Markdown."""
    lead = (
        "# Validation\n\nEvery outside figure that Kamm is checked against. "
        "`make validation` runs the checks and rewrites this page. "
        f"{MARK} marks a figure that differs from its source: unless the section says otherwise, by its sign or by "
        f"more than a factor of {FACTOR:g}, and by more than rounding."
    )
    return "\n\n".join([lead, *_sections(reference), _assumed_values()]) + "\n"
