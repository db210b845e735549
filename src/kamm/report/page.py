"""An HTML page that opens offline. All text is escaped, and figures are drawn when they come into view."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import orjson

from kamm import __version__
from kamm.report.sheet import Judged as Judged
from kamm.report.sheet import Rows, table_html

Figure = dict[str, Any]  # plotly's own schema: data and layout
Facts = Sequence[Sequence[str]]  # pairs of a name and a value
_HERE = Path(__file__).parent


@cache
def _plotly_script() -> str:
    """Found without importing plotly, which is slow."""
    spec: Any = find_spec("plotly")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _embedded(data: object) -> str:
    return orjson.dumps(data, option=orjson.OPT_SERIALIZE_NUMPY).decode().replace("<", "\\u003c")


def _animation(scenes: Mapping[str, Any]) -> str:
    return f'<div class="animation"><script type="application/json">{_embedded(scenes)}</script></div>'


def animation_page(scenes: Mapping[str, Any]) -> str:
    """A page of nothing else."""
    style, script = ((_HERE / name).read_text(encoding="utf-8") for name in ("page.css", "animation.js"))
    return f'<!doctype html><meta charset="utf-8"><style>{style}</style>{_animation(scenes)}<script>{script}</script>'


class Page:
    def __init__(self, title: str, conditions: Facts = ()) -> None:
        """The `conditions` that a reader must know stand under the title."""
        self._title = title
        facts = "".join(f"<div><dt>{escape(name)}</dt><dd>{escape(value)}</dd></div>" for name, value in conditions)
        self._parts = [f"<h1>{escape(title)}</h1>", f'<dl class="conditions">{facts}</dl>' * bool(facts)]
        self.drawn: list[Figure] = []

    def verdict(self, text: str, passed: bool | None, detail: str = "") -> None:
        kind = {True: "pass", False: "fail", None: "plain"}[passed]
        self._parts.append(
            f'<div class="verdict {kind}"><strong>{escape(text)}</strong><span>{escape(detail)}</span></div>'
        )

    def heading(self, text: str, level: int = 2) -> None:
        self._parts.append(f"<h{level}>{escape(text)}</h{level}>")

    def text(self, text: str, note: bool = False) -> None:
        self._parts.append(f'<p class="{"note" if note else ""}">{escape(text)}</p>')

    def listing(self, text: str) -> None:
        self._parts.append(f'<pre class="scroll">{escape(text)}</pre>')

    def table(self, header: Sequence[str], rows: Rows, numbers: bool | None = None) -> None:
        """Without a header it is a list of facts, set to the left."""
        self._parts.append(table_html(header, rows, bool(header) if numbers is None else numbers))

    def figures(self, figures: Iterable[Figure | None], columns: int = 2) -> None:
        self._parts.append(f'<div class="grid" style="--columns:{columns}">')
        for figure in filter(None, figures):
            self._parts.append(
                f'<div class="figure" data-figure="{len(self.drawn)}" '
                f'style="height:{figure["layout"]["height"]}px"></div>'
            )
            self.drawn.append(figure)
        self._parts.append("</div>")

    def animation(self, scenes: Mapping[str, Any]) -> None:
        """The vehicle in motion, with a scene for each run by its label. animation.js draws it."""
        self._parts.append(_animation(scenes))

    def chooser(self, label: str, options: Mapping[str, str], chosen: str) -> None:
        """A menu that shows one `choice` at a time. The address can name one after its #."""
        items = "".join(
            f'<option value="{escape(key)}"{" selected" * (key == chosen)}>{escape(text)}</option>'
            for key, text in options.items()
        )
        self._parts.append(f'<p><label>{escape(label)} <select class="chooser">{items}</select></label></p>')

    @contextmanager
    def choice(self, key: str) -> Iterator[None]:
        self._parts.append(f'<section data-choice="{escape(key)}" hidden>')
        yield
        self._parts.append("</section>")

    def html(self) -> bytes:
        style, *scripts = (
            (_HERE / name).read_text(encoding="utf-8") for name in ("page.css", "page.js", "animation.js")
        )
        data, script = _embedded(self.drawn), "".join(scripts)
        return (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><meta name="viewport" '
            'content="width=device-width, initial-scale=1">'
            '<link rel="icon" '
            f'href="data:,"><title>{escape(self._title)}</title><style>{style}</style></head>\n<body><main>\n'
            + "\n".join(self._parts)
            + f"\n<footer>Simulated with Kamm {__version__}. A simulation certifies nothing.</footer></main>\n"
            f'<script type="application/json" id="figures">{data}</script>\n'
            f"<script>{_plotly_script()}</script>\n<script>{script}</script></body></html>\n"
        ).encode(errors="replace")
