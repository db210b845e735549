"""Every signal that a built-in component reads or writes."""

from dataclasses import replace
from functools import cache

from kamm.files.interfaces import Variable, component_names, interface, shared_signals


@cache
def known_signals() -> dict[str, Variable]:
    """A signal is optional if all its readers can do without it. Its start value then has no effect, as -1 for a brake command."""
    components = sorted((interface(name) for name in component_names() if name != "arbiter"), key=lambda each: (each.kind != "plant", each.name))
    known = {variable.name: variable for each in components for variable in each.blocks["outputs"].variables} | shared_signals()
    readers: dict[str, list[Variable]] = {}
    for each in components:
        for variable in each.blocks["inputs"].variables:
            readers.setdefault(variable.name, []).append(variable)
    for name, inputs in readers.items():
        required = [variable for variable in inputs if not variable.optional]
        known[name] = replace(known.get(name, inputs[0]), start=(required or inputs)[0].start, optional=not required)
    return known
