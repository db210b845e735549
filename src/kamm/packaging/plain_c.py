"""From the C that Cython writes to plain C, with nothing of Python in it.

Cython wraps the functions in a module for Python, which is most of its text. What remains here is a list of
definitions: the types and functions that the public functions reach, under names that a person can read.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from kamm.packaging.toolchain import BuildError

# The functions of fmi/baked.pxd serve only source FMUs, so nothing calls them yet.
BAKED = "fmi_baked__"

_STRING = r'"(?:[^"\\\n]|\\.)*"|' + r"'(?:[^'\\\n]|\\.)+'"
_WORDS = re.compile(rf"{_STRING}|\b([A-Za-z_]\w*)")
_FUNCTION = re.compile(r"^[A-Za-z_][^\n]*\) \{$.*?^\}$", re.MULTILINE | re.DOTALL)
_TYPE = re.compile(r"^(?:struct|union|enum|typedef)\b(?:[^\n]*\{$.*?^\}[^\n]*;|[^\n]*;)$", re.MULTILINE | re.DOTALL)
_PYTHON = re.compile(r"_?Py[A-Z_]|__Pyx|__PYX|PY_|CYTHON_")
_SPELLINGS = {
    "CYTHON_INLINE": "inline",
    "CYTHON_UNUSED": "",
    "CYTHON_FALLTHROUGH": "",
    "PY_LONG_LONG": "long long",
    "Py_ssize_t": "ptrdiff_t",
    "likely": "",
    "unlikely": "",
    "__Pyx_pretend_to_initialize": "(void)",
    "__pyx_r": "result",
}
# Only an optimising compiler turns pow(x, 2) into x * x, and a library's pow may differ from that in the last bit.
_SQUARE = "static inline double square(double x) {\n  return x * x;\n}"


def words_in(text: str) -> set[str]:
    """The identifiers and keywords."""
    return set(_WORDS.findall(text)) - {""}


@dataclass(frozen=True)
class Definition:
    """A type or a function. Its text has no empty line."""

    text: str

    @cached_property
    def heading(self) -> str:
        return self.text.partition("\n")[0].removesuffix(" {")

    @property
    def is_function(self) -> bool:
        return self.heading.endswith(")")

    @property
    def is_public(self) -> bool:
        return self.is_function and not self.heading.startswith("static ")

    @cached_property
    def names(self) -> list[str]:
        """What it defines: one name, or an enumeration's."""
        if self.is_function:
            return re.findall(r"(\w+)\(", self.heading)[:1]
        tag = re.findall(r"^(?:struct|union|enum) (\w+)", self.text)
        if self.text.startswith("enum"):
            return tag + re.findall(r"^ +(\w+)", self.text, re.MULTILINE)
        return tag or re.findall(r"\(\*(\w+)\)", self.text)[:1] or re.findall(r"(\w+)(?:\[\w+\])*;$", self.text)


def reached(definitions: Sequence[Definition], roots: Iterable[str]) -> list[Definition]:
    """Those that the names in `roots` need, in their order."""
    by_name: dict[str, list[Definition]] = {}
    for definition in definitions:
        for name in definition.names:
            by_name.setdefault(name, []).append(definition)
    needed, waiting = set(), list(roots)
    while waiting:
        for definition in by_name.pop(waiting.pop(), ()):
            needed.add(definition)
            waiting += words_in(definition.text)
    return [definition for definition in dict.fromkeys(definitions) if definition in needed]


def spelt(definitions: Sequence[Definition]) -> list[str]:
    """The types, the prototypes and the functions."""
    types = [definition.text for definition in definitions if not definition.is_function]
    functions = [definition for definition in definitions if definition.is_function]
    prototypes = "\n".join(f"{'KAMM_PUBLIC ' * function.is_public}{function.heading};" for function in functions)
    return [f"{part}\n" for part in ("\n\n".join(types), prototypes, "\n\n".join(each.text for each in functions))]


def read_module(text: str) -> tuple[list[str], list[Definition]]:
    """The lines of the head and the definitions of what `plain_c` has written."""
    head, *parts = text.strip().split("\n\n")
    return head.splitlines(), [Definition(part) for part in parts if not re.match(r"(static|KAMM_PUBLIC) .*;", part)]


def _section(text: str, name: str) -> str:
    found = re.search(rf"^/\* #### Code section: {name} ### \*/$(.*?)^/\* #### Code section", text, re.M | re.S)
    if not found:
        raise BuildError(f"this version of Cython writes no section {name}")
    return found[1]


def _readable(word: str) -> str:
    """__pyx_f_5maths_5lanes_total becomes maths_lanes__total, and a variable __pyx_v_fz becomes fz_."""
    if found := re.fullmatch(r"__pyx_(?:t_(\d+)|(L\d+\w*)|v_(\w+))", word):
        return f"temporary{found[1]}" if found[1] else found[2] or f"{found[3]}_"
    if not (found := re.fullmatch(r"__pyx_[fte]_(\d\w+)", word)):
        return _SPELLINGS.get(word, word)
    rest, modules = found[1], []
    while length := re.match(r"\d+", rest):
        end = length.end() + int(length[0])
        modules.append(rest[length.end() : end])
        rest = rest[end + 1 :]
    return f"{'_'.join(modules)}__{rest}"


def _with_squares(text: str) -> str:
    for call in reversed(list(re.finditer(r"\bpow\(", text))):
        depth, end = 1, call.end()
        while depth:
            depth += {"(": 1, ")": -1}.get(text[end], 0)
            end += 1
        if text[:end].endswith(", 2.0)"):
            text = f"{text[: call.start()]}square({text[call.end() : end - len(', 2.0)')]}){text[end:]}"
    return text


def _definitions(text: str) -> list[Definition]:
    strings = dict(re.findall(r"^static const char (\w+)\[\] = (.*);$", _section(text, "string_decls"), re.MULTILINE))
    helpers = _FUNCTION.findall(_section(text, "utility_code_def"))  # such as the power of a whole number
    parts = [
        *_TYPE.findall(_section(text, "numeric_typedefs") + _section(text, "type_declarations")),
        *_FUNCTION.findall(_section(text, "module_code")),
        *(helper for helper in helpers if helper.startswith("static ")),
    ]

    def plain(part: str) -> str:
        part = re.sub(rf"({_STRING})|/\*.*?\*/", r"\1", part, flags=re.DOTALL)
        part = _WORDS.sub(lambda found: strings.get(found[0]) or _readable(found[0]), _with_squares(part))
        return "\n".join(line.rstrip() for line in part.splitlines() if line.strip())

    return [Definition(_SQUARE), *(Definition(plain(part)) for part in parts)]


def _check_python_free(definitions: Sequence[Definition], name: str) -> None:
    defined = {word for definition in definitions for word in definition.names}
    for definition in definitions:
        if needs := sorted(word for word in words_in(definition.text) - defined if _PYTHON.match(word)):
            raise BuildError(
                f"{name}: {definition.names[0]} needs Python ({needs[0]}); "
                "is `noexcept nogil` or the line `# cython: cdivision=True` missing?"
            )


def plain_c(text: str, name: str) -> str:
    """`text` is what Cython has made of the module `name`."""
    if imported := re.search(r"\(\*(__pyx_f_\w+)\)\(|\*(__pyx_vp_\w+)", text):
        raise BuildError(
            f"{name}: {imported[1] or imported[2]} is cimported but not inline, so only Python could provide it"
        )
    if variable := re.search(r"^static [^(\n]*\b(__pyx_v_\w+)", text, re.MULTILINE):
        raise BuildError(f"{name}: {variable[1]} is a module-level variable, which only Python would set")
    every = _definitions(text)
    kept = reached(every, (each.names[0] for each in every if each.is_public or each.names[0].startswith(BAKED)))
    _check_python_free(kept, name)
    includes = text.partition("/* Early includes */")[2].partition("#ifdef _OPENMP")[0].splitlines()
    head = ["#include <stddef.h>", '#include "fmi/public.h"', *filter(str.strip, includes)]
    return "\n".join([*head, "", *spelt(kept)])
