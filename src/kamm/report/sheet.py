"""Sentences and tables without figures, as plain text for a terminal and as HTML for a notebook or a page."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

# It takes its colours from the notebook, which may be dark.
_STYLE = (
    "<style>.kamm table{margin:8px 0;width:auto}.kamm table td,.kamm table th{text-align:left;padding:2px 10px}"
    ".kamm .numbers td+td,.kamm .numbers th+th{text-align:right}.kamm .scroll{overflow:auto;max-height:40em}"
    ".kamm .pass{color:#1f9457}.kamm .fail{color:#d93a30}.kamm .note{padding-left:8px;border-left:4px solid #c98a00}"
    "</style>"
)


class Judged(NamedTuple):
    """A table cell that is marked as passing or failing."""

    text: str
    passed: bool

    def __str__(self) -> str:
        return f"{self.text} {'✓' if self.passed else '✗'}"


Rows = Iterable[Sequence[str | Judged]]


def _cell(cell: str | Judged) -> str:
    kind = f' class="{"pass" if cell.passed else "fail"}"' if isinstance(cell, Judged) else ""
    return f"<td{kind}>{escape(str(cell))}</td>"


def table_html(header: Sequence[str], rows: Rows, numbers: bool) -> str:
    head = f"<thead><tr>{''.join(f'<th>{escape(name)}</th>' for name in header)}</tr></thead>" if header else ""
    body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in rows)
    kind = "numbers" if numbers else "facts"
    return f'<div class="scroll"><table class="{kind}">{head}<tbody>{body}</tbody></table></div>'


def columns(header: Sequence[str], rows: Rows, numbers: bool = True) -> list[str]:
    """Plain lines that are never wrapped or cut, so that they can be searched and pasted."""
    lines = [list(map(str, cells)) for cells in (*([header] if header else []), *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    padded = (
        (
            cell.rjust(width) if numbers and k else cell.ljust(width)
            for k, (cell, width) in enumerate(zip(cells, widths, strict=True))
        )
        for cells in lines
    )
    return [f"  {'   '.join(cells)}".rstrip() for cells in padded]


class Sheet:
    """Its methods are those of a report's `Page`, so that one function can fill either."""

    def __init__(self) -> None:
        self.noted: list[str] = []
        self._plain: list[str] = []
        self._html: list[str] = []

    def verdict(self, text: str, passed: bool | None, detail: str = "") -> None:
        kind = {True: "pass", False: "fail", None: ""}[passed]
        self._plain.append(f"{text} {detail}".strip() + "\n\n")
        self._html.append(f'<p><strong class="{kind}">{escape(text)}</strong><br>{escape(detail)}</p>')

    def heading(self, text: str) -> None:
        self._plain.append(f"{text}\n")
        self._html.append(f"<p><strong>{escape(text)}</strong></p>")

    def text(self, text: str, note: bool = False) -> None:
        if note:
            self.noted.append(text)
        else:
            self._plain.append(f"{text}\n\n")
        self._html.append(f'<p class="{"note" * note}">{escape(text)}</p>')

    def notes(self, notes: Iterable[str]) -> None:
        for note in dict.fromkeys(notes):
            self.text(note, note=True)

    def table(self, header: Sequence[str], rows: Rows, numbers: bool | None = None) -> None:
        rows, numbers = list(rows), bool(header) if numbers is None else numbers
        if rows:
            self._plain.append("\n".join(columns(header, rows, numbers)) + "\n\n")
            self._html.append(table_html(header, rows, numbers))

    def body(self) -> str:
        """As plain text, without the notes."""
        return "".join(self._plain).rstrip()

    def __repr__(self) -> str:
        return "\n".join([self.body(), *(f"Note: {note}" for note in self.noted)])

    def _repr_html_(self) -> str:
        return f'<div class="kamm">{_STYLE}{"".join(self._html)}</div>'
