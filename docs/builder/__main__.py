"""Writes the site's sources into a scratch folder, and has Sphinx build them. Any warning is an error."""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from sphinx.cmd.build import build_main

from docs.builder.pages import ROOT, front_page, site_page
from docs.builder.plots import write_script
from docs.builder.reference import reference_pages

HERE = Path(__file__).parent


def write_sources(folder: Path) -> None:
    reference = reference_pages()
    pages = {page.name: site_page(page) for page in sorted(ROOT.glob("docs/*.md"))}
    pages |= reference | {"index.md": front_page(list(reference))}
    for name, text in pages.items():
        (folder / name).write_text(text, encoding="utf-8")
    for picture in (*ROOT.glob("docs/*.svg"), *ROOT.glob("docs/*.png")):
        shutil.copy(picture, folder)
    shutil.copytree(ROOT / "examples", folder / "examples")
    shutil.copy(HERE / "conf.py", folder)
    (static := folder / "static").mkdir()
    shutil.copy(HERE / "manual.css", static)
    write_script(static)


def main(out: Path) -> int:
    with TemporaryDirectory() as scratch:
        (sources := Path(scratch) / "sources").mkdir()
        write_sources(sources)
        status = build_main(["--fail-on-warning", "--quiet", "-d", f"{scratch}/trees", str(sources), str(out)])
    if status == 0:
        print(f"Manual: {out / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve() if sys.argv[1:] else ROOT / "build" / "manual"))
