"""The operating points of `kamm tyre --points`: a table with a header, in SI."""

import csv
import math
from pathlib import Path

from kamm.errors import InputError
from kamm.files.text import read_text

COLUMNS = ("Fz", "kappa", "alpha", "gamma", "Vx")
LARGEST_TABLE = 256 * 2**20


def _rows(path: Path) -> tuple[list[tuple[int, list[str]]], str]:
    """The header and the rows after it, each with its line number, and their separator."""
    lines = [(number, line) for number, line in enumerate(read_text(path, LARGEST_TABLE).split("\n"), 1) if line.strip(" \t,;|")]
    start = next((k for k, (_, line) in enumerate(lines) if "fz" in line.lower() and "kappa" in line.lower()), None)
    if start is None:
        start = next((k for k, (_, line) in enumerate(lines) if "fz" in line.lower()), 0)
    if not lines:
        raise InputError(f"{path}: the file has no header")
    header = (lines[start][0], lines[start][1].lstrip("#% "))
    separator = max(",;\t|", key=header[1].count) if any(mark in header[1] for mark in ",;\t|") else " "
    kept = [header, *(line for line in lines[start + 1 :] if not line[1].lstrip().startswith("#"))]
    try:
        return [(number, next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))) for number, line in kept], separator
    except csv.Error as error:
        raise InputError(f"{path}: {error}") from None


def read_points(path: Path) -> dict[str, list[float]]:
    """Those of COLUMNS that the file has, in any order and letter case; it must have the first three. Others are ignored."""
    ((_, header), *rows), separator = _rows(path)
    names = [name.strip().lower() for name in header]
    if missing := [name for name in COLUMNS[:3] if name.lower() not in names]:
        raise InputError(f"{path}: there is no column {', '.join(missing)}; the header has {', '.join(header)[:200]}")
    if twice := [name for name in COLUMNS if names.count(name.lower()) > 1]:
        raise InputError(f"{path}: there are two columns {twice[0]}")
    if not rows:
        raise InputError(f"{path}: there are no rows under the header")
    places = {name: names.index(name.lower()) for name in COLUMNS if name.lower() in names}
    columns: dict[str, list[float]] = {name: [] for name in places}
    decimal_commas = separator != "," and any("," in cell for _, cells in rows for place, cell in enumerate(cells) if place in places.values())
    for number, cells in rows:
        if len(cells) <= max(places.values()) or any(cell.strip() for cell in cells[len(names) :]):
            raise InputError(f"{path}, line {number}: there are {len(cells)} cells, but {len(names)} in the header")
        for name, place in places.items():
            text = cells[place].strip().replace("−", "-")
            if decimal_commas and "." in text:
                raise InputError(f"{path}, line {number}: {name} is '{text}', in a file with decimal commas; leave thousands separators out")
            try:
                value = float(text.replace(",", ".") if decimal_commas else text)
            except ValueError:
                value = math.nan
            if not math.isfinite(value):
                raise InputError(f"{path}, line {number}: {name} is '{text}', which is not a finite number")
            columns[name].append(value)
    return columns
