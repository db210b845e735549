"""The reference pages, from the docstrings, the commands, the scenarios' keys and the interface files."""

import inspect
from collections.abc import Iterator
from typing import Any

from typer.main import get_command

import kamm
from docs.builder.tables import parameter_table, prose, shown, table, variable_table
from kamm.cli.main import app
from kamm.files.interfaces import component_names, group, interface, shared_signals
from kamm.files.payload import PAYLOAD_KEYS
from kamm.files.roles import KINDS
from kamm.manoeuvres.catalogue import manoeuvre_class, manoeuvre_names
from kamm.manoeuvres.scenario import Scenario


def _signature(name: str, function: Any) -> str:
    """Without the annotations, which the docstring puts in words."""
    signature = inspect.signature(function)
    parameters = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
    return name + str(signature.replace(parameters=parameters, return_annotation=signature.empty))


def _members(kind: type) -> Iterator[str]:
    for name, member in inspect.getmembers(kind):
        function = member.fget if isinstance(member, property) else getattr(member, "func", member)
        if name.startswith("_") or not inspect.isfunction(function) or not (text := inspect.getdoc(function)):
            continue
        if function.__module__.startswith("kamm"):
            yield f"- `{_signature(name, member) if function is member else name}`: {prose(' '.join(text.split()))}"


def _calls() -> Iterator[str]:
    yield "# Calls"
    yield "These are the public names of the package `kamm`. [Python](python.md) shows them in use."
    for title, classes in (("Functions", False), ("Classes", True)):
        yield f"## {title}"
        for name in kamm.__all__:
            thing = getattr(kamm, name)
            if isinstance(thing, type) == classes:
                yield f"### {name}"
                yield "" if classes else f"```python\n{_signature(f'kamm.{name}', thing)}\n```"
                yield prose(inspect.getdoc(thing) or "")
                yield "\n".join(_members(thing)) if classes else ""


def _commands(command: Any, name: str) -> Iterator[str]:
    yield "# Commands" if name == "kamm" else f"{'#' * len(name.split())} {name}"
    yield prose(inspect.cleandoc(command.help or ""))
    rows = [
        {
            "Argument": f"`{', '.join(p.opts) if p.param_type_name == 'option' else p.name.upper()}`",
            "Default": "" if p.default is False else shown(p.default),
            "Meaning": p.help or "",
        }
        for p in command.params
        if not p.hidden
    ]
    yield table(rows) if rows else ""
    for inner_name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{name} {inner_name}")


def _key_rows(scenario: type[Scenario]) -> list[dict[str, str]]:
    return [
        {
            "Key": f"`{key}`",
            "Default": shown(field.default),
            "Unit": "" if unit in (None, "1") else unit,
            "Meaning": field.description or "",
        }
        for key, field, unit in scenario.declared()
    ]


def _scenario_keys() -> Iterator[str]:
    yield "# Scenario keys"
    yield "Defaults are in SI. [Scenarios](scenarios.md) says how to set keys."
    yield "## Of every scenario"
    yield table(common := _key_rows(Scenario))
    for name in manoeuvre_names():
        yield f"## {name}"
        yield prose(manoeuvre_class(name).summary())
        if own := [row for row in _key_rows(manoeuvre_class(name)) if row not in common]:
            yield table(own)


def _vehicle_keys() -> Iterator[str]:
    sedan, keys = kamm.load_vehicle("sedan"), [*group("vehicle").variables, *PAYLOAD_KEYS.values()]
    yield "# Vehicle and tyre keys"
    yield "Values are in SI. A key without a default must be in the [vehicle file](vehicles.md), or in its base."
    yield "## Vehicle"
    yield variable_table(keys, "Default", {"Of the sedan": {key.name: sedan[key.name] for key in keys}})
    yield "## Tyre"
    yield variable_table(group("tyre").variables, "Default")


def _signals() -> Iterator[str]:
    yield "# Signals"
    yield (
        "Several components read or write these signals, with the signs of [ISO 8855](conventions.md). "
        "A component's own signals are listed with its [FMU](reference-fmus.md)."
    )
    yield variable_table(shared_signals().values(), "Start")


def _fmus() -> Iterator[str]:
    yield "# FMUs"
    yield "These are the variables of each of the [components](components.md). Values are in SI."
    yield "An optional input may stay unconnected."
    for kind in KINDS:
        components = [interface(name) for name in component_names() if interface(name).kind == kind]
        yield f"## {kind.title()} FMUs" if components else ""
        for component in components:
            yield f"### {component.name}"
            yield prose(component.description.rstrip(".") + ".")
            if shared := [block for block in ("vehicle", "tyre") if component.blocks[block].variables]:
                yield f"It also has the [parameters of the {' and the '.join(shared)}](reference-vehicle.md)."
            for block in ("inputs", "outputs"):
                if variables := component.blocks[block].variables:
                    yield from (f"**{block.title()}**", variable_table(variables, "Start"))
            yield from ("**Parameters**", parameter_table(component.name))


def reference_pages() -> dict[str, str]:
    pages = {
        "calls": _calls(),
        "commands": _commands(get_command(app), "kamm"),
        "keys": _scenario_keys(),
        "vehicle": _vehicle_keys(),
        "signals": _signals(),
        "fmus": _fmus(),
    }
    return {f"reference-{name}.md": "\n\n".join(filter(None, parts)) + "\n" for name, parts in pages.items()}
