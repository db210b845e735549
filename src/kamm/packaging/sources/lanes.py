"""Arithmetic on four lanes, from the vector types of gcc and clang to function calls that any C compiler takes.

To find which + is a sum of lanes, each expression gets the name of its type, with a * for each pointer or array.
What this misses, the C compiler refuses.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from pycparser import CParser, c_ast
from pycparser.c_generator import CGenerator

from kamm.packaging.plain_c import Definition, words_in

LANES = "Lanes"
_OPERATIONS = {"+": "add4", "-": "subtract4", "*": "multiply4", "/": "divide4"}
_STANDARD_TYPES = re.compile(r"(size|ptrdiff|u?int\d+)_t")
_RETURN = re.compile(r"^( *)\{\n *result = (.*);\n *\}\n *goto L0;$", re.MULTILINE)
_UNREACHED_END = re.compile(r"(?<=\n)(  return .*;\n)  L0:;\n  return result;\n\}$")

Node = Any  # of pycparser's tree
_done: dict[Definition, Definition] = {}


@cache
def _parser() -> CParser:
    return CParser()


def _type_name(declared: Node) -> str:
    match declared:
        case c_ast.IdentifierType():
            return str(declared.names[-1])
        case c_ast.Struct() | c_ast.Union() | c_ast.Enum():
            return str(declared.name)
    return _type_name(declared.type) + "*" * isinstance(declared, c_ast.PtrDecl | c_ast.ArrayDecl)


def _call(name: str, *arguments: Node) -> Node:
    return c_ast.FuncCall(c_ast.ID(name), c_ast.ExprList(list(arguments)))


def _with_plain_returns(text: str) -> str:
    """Cython returns by a jump to the function's end."""
    text = _RETURN.sub(r"\1return \2;", text)
    if "goto L0;" not in text:
        text = _UNREACHED_END.sub(r"\1}", text).replace("\n  L0:;", "")
    return re.sub(r"\n  \w.*\bresult;", "", text, count=1) if len(re.findall(r"\bresult\b", text)) == 1 else text


class _Function:
    """Rewrites one function. `types` has the type of each function, and of each member as STRUCT.MEMBER."""

    def __init__(self, types: Mapping[str, str]) -> None:
        self.types = types
        self.variables: dict[str, str] = {}

    def _operation(self, sign: str, *operands: tuple[Node, str]) -> Node:
        return _call(_OPERATIONS[sign], *(node if kind == LANES else _call("splat", node) for node, kind in operands))

    def rewrite(self, node: Node) -> tuple[Node, str]:
        """The node that takes its place, and its type."""
        kinds = {}
        for place, child in node.children():
            new, kinds[place] = self.rewrite(child)
            field, _, index = place.rstrip("]").partition("[")
            if index:
                getattr(node, field)[int(index)] = new
            else:
                setattr(node, field, new)
        match node:
            case c_ast.Decl():
                self.variables[node.name] = _type_name(node)
            case c_ast.ID(name="sqrt"):
                return c_ast.ID("square_root"), ""
            case c_ast.ID():
                return node, self.variables.get(node.name) or self.types.get(node.name, "")
            case c_ast.StructRef():
                return node, self.types.get(f"{kinds['name'].rstrip('*')}.{node.field.name}", "")
            case c_ast.ArrayRef():
                return node, kinds["name"].removesuffix("*")
            case c_ast.FuncCall():
                return node, kinds["name"]
            case c_ast.Cast() if _type_name(node.to_type) == LANES:
                return node.expr, LANES
            case c_ast.Cast():
                return node, _type_name(node.to_type)
            case c_ast.TernaryOp():
                return node, kinds["iftrue"]
            case c_ast.UnaryOp(op="-" | "+") if kinds["expr"] == LANES:
                return _call("negate4", node.expr) if node.op == "-" else node.expr, LANES
            case c_ast.UnaryOp(op="&"):
                return node, kinds["expr"] + "*"
            case c_ast.UnaryOp(op="*"):
                return node, kinds["expr"].removesuffix("*")
            case c_ast.BinaryOp(op="+" | "-" | "*" | "/") if LANES in kinds.values():
                return self._operation(node.op, (node.left, kinds["left"]), (node.right, kinds["right"])), LANES
            case c_ast.BinaryOp(op="+" | "-"):
                return node, kinds["left"]
            case c_ast.Assignment(op="+=" | "-=" | "*=" | "/=") if kinds["lvalue"] == LANES:
                value = self._operation(node.op[0], (node.lvalue, LANES), (node.rvalue, kinds["rvalue"]))
                return c_ast.Assignment("=", node.lvalue, value), LANES
        return node, ""


def _types(definitions: Sequence[Definition], headers: str) -> dict[str, str]:
    types = dict.fromkeys(re.findall(rf"^static inline {LANES} (\w+)\(", headers, re.MULTILINE), LANES)
    aliases = defaultdict(list)
    for definition in definitions:
        if definition.is_function:
            types[definition.names[0]] = _last_type(definition.heading.partition("(")[0])[0]
        elif definition.text.startswith(("struct", "union")):
            members = map(_last_type, definition.text.splitlines()[1:-1])
            types |= {f"{definition.names[0]}.{name}": kind for kind, name in members}
        elif alias := re.fullmatch(r"typedef struct (\w+) (\w+);", definition.text):
            aliases[alias[1] + "."].append(alias[2] + ".")
    for struct, others in aliases.items():
        own = {name.removeprefix(struct): kind for name, kind in types.items() if name.startswith(struct)}
        types |= {other + name: kind for other in others for name, kind in own.items()}
    return types


def _last_type(declaration: str) -> tuple[str, str]:
    """Body** and body, for `struct Body const *body[4];`."""
    *_, kind, name = "", *(word for word in re.findall(r"\w+", re.split(r"\[|\)\(", declaration)[0]) if word != "const")
    return kind + "*" * (declaration.count("*") + declaration.count("[")), name


def in_iso_c(definitions: Sequence[Definition], headers: str) -> list[Definition]:
    """`headers` is the C that stands before the definitions."""
    types = _types(definitions, headers)
    typedefs = {*re.findall(r"^(?:\}|typedef .*?) (\w+);$", headers, re.MULTILINE)}
    typedefs |= {*re.findall(r"^typedef .*?\(\*(\w+)\)", headers, re.MULTILINE)}
    typedefs |= {each.names[0] for each in definitions if each.text.startswith("typedef")}
    for definition in definitions:
        if definition.is_function and definition not in _done:
            named = [word for word in words_in(definition.text) if word in typedefs or _STANDARD_TYPES.fullmatch(word)]
            text = "".join(f"typedef int {word};" for word in named) + _with_plain_returns(definition.text)
            function = _parser().parse(re.sub(r"^ *#(if 1|endif)$", "", text, flags=re.MULTILINE)).ext[-1]
            written = CGenerator(reduce_parentheses=True).visit(_Function(types).rewrite(function)[0])
            body = [line for line in written.partition("\n{")[2].splitlines() if line.strip()]
            _done[definition] = Definition("\n".join([f"{definition.heading} {{", *body]))
    return [_done.get(definition, definition) for definition in definitions]
