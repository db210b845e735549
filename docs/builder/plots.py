"""Runs the code of a page's plot, and gives the figure as HTML."""

import ast
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs

SCRIPT = "plotly.min.js"
HEIGHT = 380  # pixels, for a figure that has none


def write_script(folder: Path) -> None:
    (folder / SCRIPT).write_text(get_plotlyjs(), encoding="utf-8")


def drawn(code: str, page: Path) -> str:
    """The value of the code's last line is the figure, as in a notebook."""
    where, names = f"<a plot in {page.name}>", {"__name__": "__main__"}
    tree = ast.parse(code, where)
    if not isinstance(last := tree.body.pop(), ast.Expr):
        raise TypeError(f"{where} must end in an expression")
    with TemporaryDirectory() as folder, chdir(folder):
        exec(compile(tree, where, "exec"), names)
        figure = eval(compile(ast.Expression(last.value), where, "eval"), names)
    if not isinstance(figure, Figure) or not figure.data:
        raise TypeError(f"{where} must end in a plotly figure that shows something")
    return figure.to_html(
        full_html=False,
        include_plotlyjs=False,
        default_height=figure.layout.height or HEIGHT,
        config={"displaylogo": False, "responsive": True},
    )
