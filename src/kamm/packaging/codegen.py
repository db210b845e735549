"""The sources that the build generates from the interface files."""

import math
from pathlib import Path

from kamm.files.interfaces import (
    BLOCKS,
    GROUPS,
    TYPES,
    ZERO_SWITCH,
    Block,
    Interface,
    component_names,
    group,
    interface,
)

_MOST_IDLE_INPUTS = 64  # the FMI layer keeps one bit for each
_BOTH_TYRES = "cdef struct Tyre:\n    Coefficients front\n    Coefficients rear\n"
_KERNEL = """\
# cython: cdivision=True
from fmi.bulk cimport copy_finite, copy_whole, counts_from, take_finite
from fmi.catalogue cimport BLOCK_SIZE, INPUTS, OUTPUTS, Access, Kernel
from fmi.fault cimport Fault
from interfaces.{name} cimport Variables
from {kernel} cimport State, initialise, step
{extras}
cdef const char* start(void* variables, void* state, double* value, int* fatal) noexcept nogil:
    cdef Fault fault = initialise(<Variables*>variables, <State*>state)
    value[0], fatal[0] = fault.value, fault.fatal
    return fault.message

cdef bint advance(void* variables, void* state) noexcept nogil:
    step(<Variables*>variables, <State*>state)
    return copy_finite(<double*>variables + {inputs}, <double*>variables + {inputs}, {outputs})

cdef int take_inputs(void* fmu, const unsigned* references, size_t count, double* values, double* variables,
                     Access otherwise) noexcept nogil:
    if (count == {inputs} and references != NULL and values != NULL
            and counts_from(INPUTS * BLOCK_SIZE, references, {inputs}) and take_finite(variables, values, {inputs})):
        return 0
    return otherwise(fmu, references, count, values)

cdef int give_outputs(void* fmu, const unsigned* references, size_t count, double* values, double* variables,
                      Access otherwise) noexcept nogil:
    if (count == {outputs} and references != NULL and values != NULL
            and counts_from(OUTPUTS * BLOCK_SIZE, references, {outputs})):
        copy_whole(values, variables + {inputs}, {outputs})
        return 0
    return otherwise(fmu, references, count, values)

cdef public void describe "KAMM_DESCRIBE"(Kernel* kernel) noexcept nogil:
    kernel[0] = Kernel(sizeof(State), start, advance, take_inputs, give_outputs, NULL, 0, NULL, NULL, NULL)
{offered}"""
_TUNING = """\
from {kernel} cimport tune

cdef const char* retune(void* variables, void* state, double* value) noexcept nogil:
    cdef Fault fault = tune(<Variables*>variables, <State*>state)
    value[0] = fault.value
    return fault.message if fault.fatal else <const char*>NULL
"""
_TUNING_OFFERED = "    kernel.tune = retune\n"
_CONTINUOUS = """\
from interfaces.{name} cimport States
from {rates} cimport find_rates, pass_time, read_states

cdef struct Memory:
    State state
    States states
    States rates

cdef void read(void* variables, void* state) noexcept nogil:
    read_states(<Variables*>variables, <State*>state, &(<Memory*>state).states)

cdef void evaluate(void* variables, void* state, double elapsed) noexcept nogil:
    find_rates(<Variables*>variables, <State*>state, &(<Memory*>state).states, elapsed, &(<Memory*>state).rates)

cdef double go_on(void* variables, void* state, double elapsed, bint event) noexcept nogil:
    return pass_time(<Variables*>variables, <State*>state, elapsed, event)
"""
_CONTINUOUS_OFFERED = """\
    kernel.state_size, kernel.states_at = sizeof(Memory), sizeof(State)
    kernel.read_states, kernel.find_rates, kernel.pass_time = read, evaluate, go_on
"""


def _struct(name: str, block: Block) -> str:
    members = "".join(f"    double {field}{f'[{length}]' if length else ''}\n" for field, length in block.fields)
    return f"cdef struct {name}:\n{members}\n"


def _declarations(component: Interface) -> str:
    types = {name: name.title() for name in BLOCKS if component.blocks[name].fields}
    if "tyre" in types:  # a vehicle's two tyres follow each other, and are one member
        types["tyre"] = "Tyre" if types.pop("tyre_rear", None) else "Coefficients"
    imports = "".join(f"from interfaces.{name}_group cimport {types[name]}\n" for name in types if name in GROUPS)
    structs = "".join(_struct(types[name], component.blocks[name]) for name in types if name not in GROUPS)
    if component.rates:
        structs += _struct("States", component.states)
    members = "".join(f"    {struct} {name}\n" for name, struct in types.items())
    return f"{imports}\n{structs}cdef struct Variables:\n{members}"


def _kernel_source(component: Interface) -> str:
    parts = [(_TUNING, _TUNING_OFFERED)] * component.retunes + [(_CONTINUOUS, _CONTINUOUS_OFFERED)] * bool(
        component.rates
    )
    names = {"name": component.name, "kernel": component.kernel, "rates": component.rates}
    return _KERNEL.format(
        extras="".join(functions.format(**names) for functions, _ in parts),
        offered="".join(offered for _, offered in parts),
        **names,
        **{block: len(component.blocks[block].variables) for block in BLOCKS[:2]},
    )


def _c_array(kind: str, name: str, entries: list[str], lines: list[str]) -> str:
    """Adds its definition to `lines`, and returns what points to it."""
    if entries:
        lines.append(f"static const {kind} {name}[] = {{{', '.join(entries)}}};")
    return name if entries else "NULL"


def _idle_inputs(component: Interface) -> list[str]:
    inputs = component.blocks["inputs"].by_name
    if ZERO_SWITCH not in component.blocks["parameters"].by_name:
        return []
    if len(component.idle_inputs) > _MOST_IDLE_INPUTS:
        raise ValueError(f"{component.name} has more than {_MOST_IDLE_INPUTS} optional inputs that do not start at 0")
    return [
        f"{{{v.reference}, {int(v.overrides in inputs)}, {inputs.get(v.overrides, v).reference}}}"
        for v in component.idle_inputs
    ]


def _c_number(value: float) -> str:
    return repr(value) if math.isfinite(value) else repr(math.copysign(1.7976931348623157e308, value))


def catalogue(components: list[Interface]) -> str:
    """The C table of a library's components."""
    lines = [
        '#include "fmi/catalogue.h"',
        "#ifdef KAMM_WITH_AVX2",
        "#define AVX2(f) f",
        "#else",
        "#define AVX2(f) NULL",
        "#endif",
    ]
    rows = []
    for component in components:
        name = component.name
        lines.append(f"void kamm_{name}_plain(Kernel *), kamm_{name}_avx2(Kernel *);")
        lines.append(f"static const Variable {name}_variables[] = {{")
        lines += [
            f'{{"{v.name}", {TYPES.index(v.type)}, {_c_number(v.low)}, {_c_number(v.high)}, {int(v.tunable)}}},'
            for v in component.variables
        ]
        lines.append("};")
        counts = [len(component.blocks[block].variables) for block in BLOCKS]
        count = ", ".join(map(str, counts))
        first = ", ".join(str(sum(counts[:k])) for k in range(len(BLOCKS)))
        slots = {variable.name: slot for slot, variable in enumerate(component.variables)}
        states, idle = [repr(state.nominal) for state in component.states.variables], _idle_inputs(component)
        tables = (
            _c_array("double", f"{name}_nominals", states, lines),
            _c_array("IdleInput", f"{name}_idle", idle, lines),
        )
        rows.append(
            f'{{"{name}", {{{count}}}, {{{first}}}, {sum(counts)}, {slots["sample_time"]}, '
            f"{name}_variables, kamm_{name}_plain, AVX2(kamm_{name}_avx2), "
            f"{len(states)}, {len(idle)}, {slots.get(ZERO_SWITCH, 0)}, {', '.join(tables)}}},"
        )
    return "\n".join([*lines, "const Component kamm_components[] = {", *rows, "{NULL}};", ""])


def generated_sources(folder: Path) -> dict[str, str]:
    """Relative path and text of each generated file, for the interface files in `folder`."""
    components = [interface(name, folder) for name in component_names(folder)]
    sources = {
        "interfaces/vehicle_group.pxd": _struct("Vehicle", group("vehicle", folder)),
        "interfaces/tyre_group.pxd": _struct("Coefficients", group("tyre", folder)) + _BOTH_TYRES,
    }
    for component in components:
        sources[f"interfaces/{component.name}.pxd"] = _declarations(component)
        sources[f"kernel_{component.name}.pyx"] = _kernel_source(component)
    sources["catalogue.c"] = catalogue(components)
    return sources
