"""The finished runs of a sweep, one line of JSON each, written as they come.

The first line names the sweep. A line that a kill has cut short is dropped, and its run is done again.
"""

import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Self

import orjson

from kamm.errors import FolderTakenError, InputError
from kamm.files.writing import missing_folders, remove_if_empty
from kamm.studies.sweeps.job import Row

FORMAT = 1
NAME = "journal.jsonl"
_LOCKED_BYTE = 2**31 - 2  # on Windows a lock also keeps readers out, so it lies past the content


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        content = orjson.loads(line.removeprefix(b"\xef\xbb\xbf"))
    except orjson.JSONDecodeError:
        return {}
    return content if isinstance(content, dict) else {}


class Journal:
    def __init__(self, folder: Path, fingerprint: str, runs: int, name: str = NAME) -> None:
        self._path, self._runs = folder / name, runs
        self._units: dict[str, str] = {}
        self._new_folders = missing_folders(folder)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._file = self._path.open("a+b")
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror}") from error
        try:
            self._lock()
            self._begin({"format": FORMAT, "sweep": fingerprint, "runs": runs})
        except BaseException:
            self._file.close()
            raise

    def _lock(self) -> None:
        try:
            if sys.platform == "win32":
                import msvcrt

                self._file.seek(_LOCKED_BYTE)
                msvcrt.locking(self._file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise FolderTakenError(f"another sweep is writing to {self._path.parent}") from None
        except OSError:  # a file system without locks
            pass

    def _begin(self, header: dict[str, Any]) -> None:
        self._file.seek(0)
        first, wanted = self._file.readline(), orjson.dumps(header) + b"\n"
        if first != wanted and wanted.startswith(first):
            self._file.truncate(0)
            self._write(wanted)
            return
        found = _parsed(first)
        if "sweep" not in found:
            raise FolderTakenError(f"{self._path} is not the journal of a sweep; choose another folder")
        if found.get("format") != FORMAT:
            raise InputError(f"{self._path} has format {found.get('format')!r}, and this Kamm reads format {FORMAT}")
        if found != header:
            raise FolderTakenError(
                f"{self._path.parent} holds the results of a different sweep: "
                "its keys, values, files or version of Kamm differ. "
                "Choose another folder, or delete this one"
            )
        self._file.seek(-1, os.SEEK_END)
        if self._file.read(1) != b"\n":
            self._write(b"\n")

    def _write(self, content: bytes) -> None:
        try:
            self._file.write(content)
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"cannot write {self._path}: {error.strerror}; the same command resumes the sweep"
            ) from error

    def add(self, rows: Iterable[Row]) -> None:
        """A metric's unit is written only the first time."""
        lines = []
        for row in rows:
            units = {name: unit for name, unit in row.pop("units", {}).items() if self._units.get(name) != unit}
            self._units |= units
            lines.append(
                orjson.dumps(
                    row | {"units": units} if units else row,
                    option=orjson.OPT_APPEND_NEWLINE | orjson.OPT_SERIALIZE_NUMPY,
                )
            )
        self._write(b"".join(lines))

    def rows(self) -> Iterator[Row]:
        self._file.seek(0)
        for row in map(_parsed, self._file):
            run = row.get("run")
            if (
                isinstance(run, int)
                and 0 <= run < self._runs
                and (isinstance(row.get("metrics"), dict) or isinstance(row.get("error"), str))
            ):
                yield row

    def discard(self) -> None:
        """Leave no trace of the sweep."""
        self._file.close()
        self._path.unlink()
        remove_if_empty(self._new_folders)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self._file.close()
