import ast
import re
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import kamm
from kamm.files.interfaces import component_names

PACKAGE = Path(kamm.__file__).parent
LAYERS = [
    ["_native", "errors", "showing", "vocabulary"],
    ["files"],
    ["packaging"],
    ["master"],
    ["components"],
    ["assembly"],
    ["verdicts"],
    ["manoeuvres"],
    ["analysis", "exchange"],
    ["report"],
    ["studies"],
    ["notebook"],
    ["calls", "cli"],
    ["__init__", "__main__"],
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}
KERNELS = Path(__file__).parents[2] / "cython"
# Any kernel may cimport its generated `interfaces`, and `fmi.fault`.
BELOW = {
    "maths": [],
    "fmi": ["maths"],
    "tyres": ["maths"],
    "plants": ["maths", "tyres"],
    "estimators": ["maths", "tyres", "plants"],
}
BELOW |= {name: [*BELOW["estimators"], "estimators"] for name in ("drivers", "controllers")}
BELOW["bindings"] = [*BELOW, "cpython"]


def imported_names(path):
    """Also those inside functions, and those for the type checker."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imported_parts(path):
    return (name.split(".")[1] for name in imported_names(path) if re.match(r"kamm\.(?!__version__)", name))


def circle_in(package):
    """The modules of a circle of imports, or nothing."""
    paths = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__"): path
        for path in package.rglob("*.py")
    }
    graph = {
        module: {name if name in paths else name.rpartition(".")[0] for name in imported_names(path)} - {package.name}
        for module, path in paths.items()
    }
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return set(error.args[1])
    return set()


def test_no_files_import_each_other():
    assert circle_in(PACKAGE) == set()


def test_a_circle_is_found_also_where_it_is_hidden(tmp_path):
    (package := tmp_path / "lab").mkdir()
    (package / "one.py").write_text("from lab.two import thing")
    (package / "two.py").write_text("def late():\n    from lab import three")
    (package / "three.py").write_text("if TYPE_CHECKING:\n    import lab.one")
    assert circle_in(package) == {"lab.one", "lab.two", "lab.three"}


def test_assembly_and_verdicts_name_no_component():
    paths, named = [*PACKAGE.glob("assembly/*.py"), *PACKAGE.glob("verdicts/*.py")], []
    for path in paths:
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        words = {path.stem, *(node.value for node in nodes if isinstance(node, ast.Constant))}
        words.update(part for name in imported_names(path) for part in name.split("."))
        named += [(path.name, name) for name in component_names() if name in words]
    assert paths and named == []


def test_imports_run_one_way():
    upwards = []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        upwards += [
            f"{path.relative_to(PACKAGE)} imports {part}"
            for part in imported_parts(path)
            if HEIGHT.get(part, len(LAYERS)) > HEIGHT[own]
        ]
    assert upwards == []


def test_cimports_run_one_way():
    paths, upwards = list(KERNELS.glob("*/*.p[xy][dx]")), []
    for path in paths:
        allowed = {path.parent.name, *BELOW[path.parent.name], "interfaces", "libc"}
        modules = re.findall(r"^from (\S+) cimport", path.read_text(encoding="utf-8"), re.MULTILINE)
        upwards += [
            f"{path.relative_to(KERNELS)} cimports {name}"
            for name in modules
            if name != "fmi.fault" and name.split(".")[0] not in allowed
        ]
    assert paths and upwards == []
