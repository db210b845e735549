"""The C of a source FMU: the FMI layer and the kernels in one file, of which only the fmi2 functions are seen."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.resources import files

from kamm.files.interfaces import interface
from kamm.files.locating import DATA
from kamm.packaging.codegen import catalogue
from kamm.packaging.cross import SOURCES
from kamm.packaging.plain_c import BAKED, Definition, reached, read_module, spelt
from kamm.packaging.sources.lanes import in_iso_c

ISO_C = DATA / "iso_c"
# Headers of the operating system's services, and those whose declarations the file has itself.
_LEFT_OUT = re.compile(r"public|baked|processor|resource_file|shared_library|guest")
_ALWAYS_INCLUDED = ["#include <stddef.h>", "#include <stdint.h>"]


@cache
def _module(name: str) -> tuple[list[str], list[Definition]]:
    """Its includes and its definitions. A kernel's verbatim C counts as an include; the FMI layer's is for guests."""
    head, definitions = read_module((SOURCES / f"{name}.c").read_text(encoding="utf-8"))
    verbatim = "\n".join(line for line in head if not line.startswith("#include") and name != "library")
    return [*(line for line in head if line.startswith("#include")), verbatim], definitions


def _headers(lines: Iterable[str]) -> str:
    """Kamm's own stand in the text, each as its twin in ISO C if it has one."""
    standard, own = list(_ALWAYS_INCLUDED), []
    for line in dict.fromkeys(lines):
        if not (included := re.fullmatch(r'#include "(\w+/(\w+\.h))"', line)):
            standard.append(line)
        elif not _LEFT_OUT.search(included[2]):
            twin = ISO_C / included[2]
            text = (twin if twin.exists() else SOURCES / included[1]).read_text(encoding="utf-8")
            own.append(re.sub(r'^(extern .*;|#include ".*")\n', "", text, flags=re.MULTILINE))
    return "\n".join([*dict.fromkeys(standard), "", *own])


def _emptied(function: Definition) -> Definition:
    returned = function.heading.partition(function.names[0])[0].removeprefix("static ").removeprefix("inline ")
    body = "" if returned == "void " else f"\n  {returned}nothing = {{0}};\n  return nothing;"
    return Definition(f"{function.heading} {{{body}\n}}")


def _fmi_layer(closed_loop: bool) -> list[Definition]:
    """With the functions of baked.pxd in the place of their namesakes, and empty ones for what never runs."""
    definitions = _module("library")[1]
    never_run = re.compile(r"fmi_\w*guest\w*__" + ("" if closed_loop else r"|fmi_system\w*__"))
    baked = [each.names[0].removeprefix(BAKED) for each in definitions if each.names[0].startswith(BAKED)]
    replaced = re.compile(rf"\bfmi_\w+?__({'|'.join(baked)})\b")
    layer = []
    for each in definitions:
        if each.is_function and never_run.match(each.names[0]):
            each = _emptied(each)
        if each.names[0].startswith(BAKED) or not replaced.match(each.names[0]):
            layer.append(Definition(replaced.sub(rf"{BAKED}\1", each.text)))
    return layer


@cache
def _standard_signatures() -> dict[str, tuple[str, list[str]]]:
    """The result's and the parameters' types of each fmi2 function, from the standard's header."""
    header = (files("fmpy") / "c-code" / "fmi2FunctionTypes.h").read_text(encoding="utf-8")
    return {
        name: (
            result.strip(),
            [
                re.findall(r"(?:const )?\w+\s*\**", each)[0].strip() + "*" * each.count("[]")
                for each in parameters.split(",")
            ],
        )
        for result, name, parameters in re.findall(r"typedef ([\w *]+?)\s*(fmi2\w+)TYPE\s*\(([^)]*)\)", header)
    }


def _entry_point(function: Definition) -> str:
    """The FMI layer declares its functions with Kamm's own types, and this with the standard's."""
    name = function.names[0]
    result, types = _standard_signatures()[name]
    own = re.findall(r"(\*?)(\w+)_[,)]", function.heading.partition("(")[2])
    parameters = ", ".join(f"{kind} {each}" for kind, (_, each) in zip(types, own, strict=bool(own))) or "void"
    call = f"library__{name}({', '.join('(void *)' * bool(pointer) + each for pointer, each in own)})"
    return f"{result} {name}({parameters}) {{\n  {call if result == 'void' else f'return ({result}){call}'};\n}}\n"


def _private(function: Definition, name: str) -> Definition:
    return Definition("static " + function.text.replace(function.names[0], name, 1))


def program(identifier: str, components: Sequence[str], closed_loop: bool, resources: str) -> str:
    """`resources` is the C that defines what fmi/baked.h declares."""
    layer = _fmi_layer(closed_loop)
    entries = [each for each in layer if each.is_public]
    definitions = [_private(each, f"library__{each.names[0]}") if each.is_public else each for each in layer]
    head = ['#include "maths/lanes.h"', *_module("library")[0]]
    for name in components:
        lines, kernel = _module(f"kernel_{name}")
        head += lines
        definitions += [_private(each, f"kamm_{name}_plain") if each.is_public else each for each in kernel]
    roots = [*(f"library__{each.names[0]}" for each in entries), *(f"kamm_{name}_plain" for name in components)]
    headers = _headers(head)
    types, prototypes, functions = spelt(in_iso_c(reached(definitions, roots), headers))
    table = re.sub(r"^const ", "static const ", catalogue([interface(name) for name in components]), flags=re.MULTILINE)
    parts = [
        (ISO_C / "arithmetic.h").read_text(),
        (ISO_C / "warnings.h").read_text(),
        (ISO_C / "prefix.h").read_text().replace("MODEL_", f"{identifier}_"),
        headers,
        resources,
        types,
        prototypes,
        table.replace('#include "fmi/catalogue.h"\n', ""),
        functions,
        *map(_entry_point, entries),
    ]
    return "\n".join(parts)
