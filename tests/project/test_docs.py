"""The manual: its examples run and print what it says, its links hold, and its site builds and shows offline.

docs/architecture.md says what the marks on a page's blocks mean.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from browsing import check_report

from docs.builder.pages import BLOCK, ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("examples/notebooks/*.ipynb"))
by_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
# The README's way in. CI itself runs the make targets, and test_installation the installs.
RUN_ELSEWHERE = ("make ", "pip install ", ".ci/run")
ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "PYTHONPATH": str(ROOT / "src"),
}
PAPERS_NUMBER = re.compile(r"\b(?:eqs?\.|equations?|sections?|figures?|fig\.|tables?) \(?\d+(?:\.\d+)*\b(?! ?%)", re.I)


def call(command, folder, statuses=(0,)):
    done = subprocess.run(command, shell=True, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode in statuses and "Traceback" not in done.stderr, (
        f"{command}\n{done.stdout[-2000:]}{done.stderr[-2000:]}"
    )
    return done.stdout


def run_commands(text, folder, browse):
    printed = ""
    for line in text.replace("\\\n", " ").splitlines():
        if line.strip() and not line.startswith(RUN_ELSEWHERE):
            before = set(folder.glob("**/*.html"))
            printed += call(line, folder, (1,) if re.search(r"#.*\bfails", line) else (0,))
            for report in set(folder.glob("**/*.html")) - before if browse and not line.startswith("kamm run") else ():
                if report.stat().st_size > 1e5:  # the others only lead to a series' report
                    check_report(report)
    return printed


def missing_lines(shown, printed):
    """Those that are not printed in this order. The width of a gap does not count."""
    lines = (line.split() for line in printed.splitlines())
    return [line for line in shown.splitlines() if line.strip() not in ("", "...") and line.split() not in lines]


def test_an_output_that_is_not_printed_is_found():
    printed = "Stop  40 m\nTime  3 s\nIt passes.\n"
    assert missing_lines("Stop    40 m\n...\nIt passes.", printed) == []
    assert missing_lines("Stop  41 m", printed) == ["Stop  41 m"]
    assert missing_lines("It passes.\nStop  40 m", printed) == ["Stop  40 m"]


@pytest.mark.slow
@by_page
def test_the_commands_and_scripts_run(tmp_path, page):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    printed = None
    for language, flags, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        last_printed, printed = printed, None
        if (language, flags) == ("python", " plot"):
            continue  # the site's build runs it
        if flags:
            assert flags.startswith(" file="), "every block must run"
            (tmp_path / flags.removeprefix(" file=")).write_text(text, encoding="utf-8")
        elif language == "python":
            (tmp_path / "script.py").write_text(text, encoding="utf-8")
            printed = call("python script.py", tmp_path)
        elif language == "sh":
            # The tutorial's kinds of report are all opened from the pages on their commands.
            printed = run_commands(text, tmp_path, browse=page.name != "tutorial.md")
        elif language == "text" and last_printed is not None:
            assert missing_lines(text, last_printed) == [], last_printed


@pytest.mark.slow
def test_the_site_builds_and_shows_everything_offline(tmp_path):
    from playwright.sync_api import sync_playwright

    call(f'python -m docs.builder "{tmp_path}"', ROOT)
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    faults = []
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=chromium).new_context(offline=True).new_page()
        tab.set_default_timeout(180_000)
        tab.on("pageerror", lambda error: faults.append(str(error)))
        tab.on("requestfailed", lambda request: faults.append(request.url))
        tab.goto((tmp_path / "abs.html").as_uri())
        for drawn in (".js-plotly-plot .scatterlayer .trace", "mjx-container", "div.mermaid"):
            tab.wait_for_selector(drawn, state="attached")
        # With both scripts loaded, this one tab can parse the equations and diagrams of all pages.
        for page in PAGES:
            text = page.read_text(encoding="utf-8")
            blocks = BLOCK.findall(text)
            formulas = [code for language, _, code in blocks if language == "math"]
            formulas += re.findall(r"\$([^$]+)\$", re.sub(r"`[^`]*`", "", BLOCK.sub("", text)))
            faults += tab.evaluate('all => all.filter(x => /merror|"red"/.test(MathJax.tex2mml(x)))', formulas)
            for diagram in (code for language, _, code in blocks if language == "mermaid"):
                tab.evaluate("diagram => mermaid.parse(diagram)", diagram)
    assert faults == []


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_the_notebook_runs_and_draws(tmp_path, path):
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(path, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.source for cell in cells if cell.outputs] == [], "notebooks are stored without outputs"
    NotebookClient(notebook, timeout=600, startup_timeout=300).execute(cwd=tmp_path, env=ENVIRONMENT)
    for cell in cells:
        kinds = {kind for output in cell.outputs for kind in output.get("data", ())}
        assert kinds - {"text/plain"} or cell.source.startswith("class "), f"no table or plot from {cell.source}"


def anchors(page):
    return {
        re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
        for title in re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    }


@by_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{path}#{anchor}"


@by_page
def test_a_page_reads_without_the_papers_and_on_github(page):
    text = page.read_text(encoding="utf-8")
    assert PAPERS_NUMBER.findall(" ".join(text.split())) == [], "give the equation or the figure itself"
    assert r"\operatorname" not in text, r"GitHub refuses it; write \mathrm"


def test_the_readme_lists_every_page():
    contents = PAGES[0].read_text(encoding="utf-8").partition("\n## Manual\n")[2]
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in contents] == []


def test_the_manual_names_every_scenario_component_and_vehicle():
    from kamm.files.interfaces import component_names
    from kamm.files.locating import built_in
    from kamm.manoeuvres.catalogue import manoeuvre_names

    for page, names in (
        ("manoeuvres.md", manoeuvre_names()),
        ("components.md", component_names()),
        ("vehicles.md", built_in("vehicle")),
    ):
        text = (ROOT / "docs" / page).read_text(encoding="utf-8")
        assert [name for name in names if f"`{name}`" not in text] == []
