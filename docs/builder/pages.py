"""From a page as GitHub shows it to one for Sphinx."""

import re
from pathlib import Path

from docs.builder.plots import SCRIPT, drawn
from docs.builder.tables import parameter_table

ROOT = Path(__file__).parent.parent.parent
BLOCK = re.compile(r"^```(\w*)(.*)\n((?:.*\n)*?)```$", re.MULTILINE)


def _block(found: re.Match[str], page: Path) -> str:
    language, flag, text = found[1], found[2].strip(), found[3]
    if language == "mermaid":
        return f"```{{md-mermaid}}\n{text}```"
    if language == "text":
        return f"```{{code-block}} text\n:class: output\n\n{text}```"
    if flag == "plot":
        return f"```python\n{text}```\n\n```{{raw}} html\n{drawn(text, page)}\n```"
    if flag.startswith("file="):
        return f"```{{code-block}} {language}\n:caption: {flag.removeprefix('file=')}\n\n{text}```"
    return found[0]


def site_page(page: Path) -> str:
    text = page.read_text(encoding="utf-8")
    if "```python plot" in text:
        text = text.replace("\n", f'\n\n<script src="_static/{SCRIPT}"></script>\n', 1)
    text = BLOCK.sub(lambda found: _block(found, page), text)
    text = re.sub(r"^<!-- parameters: (\w+) -->$", lambda found: parameter_table(found[1]), text, flags=re.MULTILINE)
    return text.replace("](../README.md", "](index.md").replace("](../", "](").replace("](docs/", "](")


def _contents(caption: str, pages: list[str]) -> str:
    return "\n".join(["```{toctree}", f":caption: {caption}", ":hidden:", "", *pages, "```", ""])


def front_page(reference: list[str]) -> str:
    """The README. Its table of pages gives the site's contents, in which a bold row opens a part."""
    text = site_page(ROOT / "README.md")
    parts: dict[str, list[str]] = {}
    for row in re.findall(r"^\| (.*?) \|", text.partition("\n## Manual\n")[2], re.MULTILINE)[1:]:
        if row.startswith("**"):
            pages = parts[row.strip("*")] = []
        else:
            pages += re.findall(r"\]\(([\w-]+\.md)\)", row)
    parts["Reference"] += reference
    return "\n".join([text, *(_contents(caption, pages) for caption, pages in parts.items())])
