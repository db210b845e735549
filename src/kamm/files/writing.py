"""Writing results so that a failure leaves no half-written file and destroys no earlier one."""

import os
from collections.abc import Mapping
from pathlib import Path

from kamm.errors import InputError


def check_folder(folder: Path) -> None:
    """Refuse, before any work is done, an output folder that cannot be made or written to."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"cannot write to {folder}: {existing} is not a folder")
    if not os.access(existing, os.W_OK):
        raise InputError(f"cannot write to {folder}: permission denied")


def write_files(files: Mapping[Path, bytes]) -> None:
    """All are written beside their places first, and only then moved in."""
    partials = {path: path.with_name(f".{path.name}.{os.getpid()}.partial") for path in files}
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            partials[path].write_bytes(content)
        for path, partial in partials.items():
            partial.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    finally:
        for partial in partials.values():
            if partial.exists():
                partial.unlink()
