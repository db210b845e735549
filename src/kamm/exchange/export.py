"""Writing a scenario for other tools."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from kamm.errors import InputError, nearest
from kamm.exchange.closed_loop import closed_loop_files
from kamm.exchange.layout import Layout, kernel_of, layout_of
from kamm.exchange.ssp import ssp_files
from kamm.files.writing import check_folder, write_files
from kamm.manoeuvres.loading import load_scenario
from kamm.packaging.export import archive, as_sources, check_sources
from kamm.packaging.platforms import platform_names

FORMATS = {"fmu": closed_loop_files, "ssp": ssp_files}


def _source_files(layout: Layout) -> Mapping[str, bytes]:
    if carried := [member.name for member in layout.members if kernel_of(member) is None]:
        raise InputError(
            f"a closed-loop source FMU cannot hold {', '.join(carried)}: it takes only built-in components, "
            "with no gain on a wire, and no road that comes from a file or has a shape along a path"
        )
    return as_sources(closed_loop_files(layout))


def scenario_files(
    scenario: str | PathLike[str],
    out: str | PathLike[str],
    formats: str | Iterable[str] | None,
    platforms: str | Iterable[str] | None,
    keys: Mapping[str, Any],
    sources: bool = False,
) -> dict[Path, bytes]:
    chosen = [name.strip() for name in (formats.split(",") if isinstance(formats, str) else formats or FORMATS)]
    for name in chosen:
        if name not in FORMATS:
            raise InputError(f"there is no format '{name}'{nearest(name, FORMATS)}")
    if sources:
        check_sources("native", platform_names(platforms))
        if formats and "ssp" in chosen:
            raise InputError("an SSP package is written only with binaries; with sources, a scenario is one FMU")
    loaded, targets, stem = load_scenario(scenario, **keys), platform_names(platforms), Path(scenario).stem
    folder = check_folder(out)
    layout = layout_of(loaded, stem)
    if sources:
        return {folder / f"{stem}.fmu": archive(_source_files(layout))}
    return {folder / f"{stem}.{name}": archive(FORMATS[name](layout, targets)) for name in chosen}


def export_scenario(
    scenario: str | PathLike[str],
    /,
    out: str | PathLike[str] = ".",
    *,
    formats: str | Iterable[str] | None = None,
    platforms: str | Iterable[str] | None = None,
    sources: bool = False,
    **keys: Any,
) -> list[Path]:
    """Write `scenario`, a built-in name or a file, into the folder `out`, and return the paths.

    Of the `formats`, "fmu" is one closed-loop FMU and "ssp" a package of its members; by default both are
    written. `platforms` and `sources` are as in `export`, and `keys` as in `run`. With `sources`, only the FMU is
    written.
    """
    files = scenario_files(scenario, out, formats, platforms, keys, sources)
    write_files(files)
    return list(files)
