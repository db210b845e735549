"""Writing a result: signals.csv, metrics.json and report.html."""

import csv
import io
from collections.abc import Mapping
from dataclasses import asdict
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import orjson

from kamm import __version__
from kamm.files.writing import write_files
from kamm.master.result import Result
from kamm.master.system import Array
from kamm.report.run_report import run_report
from kamm.report.wording import compared

FORMAT = 1


def csv_table(columns: Mapping[str, Array]) -> bytes:
    """Every number with the fewest digits that read back to the same bits. orjson writes them many times faster than NumPy."""
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(columns)
    rows = orjson.dumps(np.ascontiguousarray(np.array(list(columns.values()), float).T), option=orjson.OPT_SERIALIZE_NUMPY)
    return header.getvalue().encode() + rows[2:-2].replace(b"],[", b"\n").replace(b"null", b"nan") + b"\n"


def _metrics(result: Result, uncontrolled: Result | None) -> bytes:
    scenario = result.scenario
    content: dict[str, Any] = {"format": FORMAT, **result.metrics}
    content["criteria"] = [asdict(criterion) | {"passed": criterion.passed} for criterion in result.criteria]
    content |= {"events": result.events, "notes": result.notes, "error": result.error or None}
    if result.runs:
        content["run_folders"] = list(result.runs)
    if uncontrolled:
        content["uncontrolled"] = uncontrolled.metrics
    content["scenario"] = {"name": scenario.name, "vehicle": scenario.vehicle.name, "tyre": scenario.vehicle.tyre.name, "controllers": scenario.controllers}
    content["kamm"] = __version__
    return orjson.dumps(content, option=orjson.OPT_INDENT_2 | orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE)


def _data_files(result: Result, folder: Path, uncontrolled: Result | None) -> dict[Path, bytes]:
    tables = {folder / f"{name}.csv": csv_table(table) for name, table in {**result.tables, "signals": result.signals}.items()}
    return tables | {folder / "metrics.json": _metrics(result, uncontrolled)}


def _link_to_series(name: str) -> bytes:
    address = escape(f"../report.html#{quote(name)}")
    return f'<!doctype html><meta charset="utf-8"><meta http-equiv="refresh" content="0; url={address}"><a href="{address}">{escape(name)}</a>\n'.encode()


def save(result: Result, out: str | PathLike[str]) -> Path:
    """Write `result` into the folder `out`, as `kamm run --out` does, and return the path of the report."""
    folder = Path(out)
    uncontrolled = next(iter(compared(result)[1:]), None)
    files = _data_files(result, folder, uncontrolled) | {folder / "report.html": run_report(result)}
    for name, run in result.runs.items():
        files |= _data_files(run, folder / name, uncontrolled.runs.get(name) if uncontrolled else None)
        files[folder / name / "report.html"] = _link_to_series(name)
    write_files(files)
    return folder / "report.html"
