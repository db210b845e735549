"""What is built in, and the details of one thing: `kamm list` and `kamm.describe`."""

from itertools import product
from os import PathLike, fspath
from typing import Any

from kamm.assembly.members import is_file, model_of
from kamm.errors import InputError, nearest
from kamm.files.archives import unpack
from kamm.files.interfaces import Variable, component_names, group, interface
from kamm.files.locating import built_in, input_path
from kamm.files.payload import PAYLOAD_KEYS
from kamm.files.tyres import Tyre, load_tyre
from kamm.files.values import NOT_GIVEN
from kamm.files.vehicles import Vehicle, entries_of, list_keys, load_vehicle
from kamm.manoeuvres.catalogue import manoeuvre_class, manoeuvre_names
from kamm.manoeuvres.proportions import doubts
from kamm.master.descriptions import OtherPlatform, read_role, texts, variables
from kamm.master.models import scratch_folder
from kamm.report.sheet import Sheet


def _add_overview(sheet: Sheet) -> None:
    def components(*kinds: str, among: bool = True) -> list[list[str]]:
        return [
            [name, interface(name).description]
            for name in component_names()
            if (interface(name).kind in kinds) == among
        ]

    sections = {
        "Scenarios (kamm run NAME)": [
            [name, manoeuvre_class(name).summary().rstrip(".")] for name in manoeuvre_names()
        ],
        "Vehicles (--vehicle NAME)": [[name, load_vehicle(name).description] for name in built_in("vehicle")],
        "Tyres (--tyre NAME)": [
            [name, _first_comment(path.read_text(encoding="utf-8"))] for name, path in built_in("tyre").items()
        ],
        "Controllers (--controllers A,B)": components("controller"),
        "Plants (--set plant=NAME)": components("plant"),
        "Other components (kamm export takes these, controllers and plants)": components(
            "controller", "plant", among=False
        ),
    }
    for title, rows in sections.items():
        sheet.heading(title)
        sheet.table([], rows, numbers=False)
    sheet.text(
        "`kamm list NAME` shows the keys of a scenario, the values of a vehicle, "
        "or the variables of a component or an FMU."
    )


def _first_comment(text: str) -> str:
    return next(line for line in text.splitlines() if line.startswith("!")).strip("! .")


def _is_unused(variable: Variable) -> bool:
    """An entry of a table that is not given. The first one stands for all."""
    place = variable.name.rpartition("_")[2]
    return variable.start == NOT_GIVEN and place.isdigit() and place != "1"


def _variable_row(variable: Variable, value: float | None) -> list[str]:
    return [
        variable.name,
        "" if value is None else "not given" if value == NOT_GIVEN else f"{value:g}",
        "" if variable.unit == "1" else variable.unit,
        variable.meaning,
    ]


def _add_scenario(sheet: Sheet, name: str) -> None:
    manoeuvre = manoeuvre_class(name)
    sheet.text(f"{name}: {manoeuvre.summary()}")
    rows = []
    for key, declared, unit in manoeuvre.declared():
        default = declared.default
        shown = (
            f"{default:g}"
            if isinstance(default, float)
            else ",".join(default)
            if isinstance(default, tuple)
            else str(default)
        )
        plain = isinstance(default, bool | int | float | str | tuple)
        rows.append([key, shown if plain else "", unit if unit and unit != "1" else "", declared.description or ""])
    sheet.table(["Key", "Default", "Unit", "Meaning"], rows, numbers=False)
    sheet.text(
        "Also `tyre`, any vehicle key (mass=2200), "
        "any tyre coefficient (tyre.LMUY=0.9) and any component's parameter (esc.gain=2)."
    )


def _add_component(sheet: Sheet, name: str) -> None:
    component = interface(name)
    sheet.text(f"{name}: {component.description}")
    for block in ("inputs", "outputs", "parameters"):
        sheet.table(
            [block.title(), "Start", "Unit", "Meaning"],
            (_variable_row(v, v.start) for v in component.blocks[block].variables if not _is_unused(v)),
            numbers=False,
        )
    if shared := [block for block in ("vehicle", "tyre") if component.blocks[block].variables]:
        sheet.text(f"It also has the parameters of the {' and the '.join(shared)}.")


def _add_variables(sheet: Sheet, description: Any, role: dict[str, Any]) -> None:
    blocks = {
        f"{causality.title()}s": list(variables(description, causality, role).values())
        for causality in ("input", "output", "parameter")
    }
    for block in ("vehicle", "tyre") if role.get("takes_vehicle") else ():
        shared = [variable for variable in blocks["Parameters"] if variable.name in group(block).by_name]
        blocks["Parameters"] = [variable for variable in blocks["Parameters"] if variable not in shared]
        if shared and not role.get("own"):  # a Python file gets those of each run
            blocks[block.title()] = shared
    for title, listed in blocks.items():
        rows = ((v, _variable_row(v, None if title == "Outputs" else v.start)) for v in listed if not _is_unused(v))
        sheet.table(
            [title, "Type", "Start", "Unit", "Meaning"], ([row[0], v.type, *row[1:]] for v, row in rows), numbers=False
        )
    if strings := texts(description):
        listed_texts = ([name, "string", text.start, text.meaning] for name, text in strings.items())
        sheet.table(["Strings", "Type", "Start", "Meaning"], listed_texts, numbers=False)


def _add_for_other_platform(sheet: Sheet, name: str) -> None:
    """Of an FMU that has passed every check but that of its binary."""
    import fmpy

    unpack(input_path(name, "the file"), folder := scratch_folder())
    description = fmpy.read_model_description(str(folder), validate=False)
    platforms = " and ".join(sorted({file.parent.name for file in folder.glob("binaries/*/*")})) or "no platform"
    sheet.text(
        f"{description.modelName}: {description.description or 'An FMU'}, with binaries for {platforms}; "
        "it cannot run here"
    )
    _add_variables(sheet, description, read_role(folder))


def _add_file(sheet: Sheet, name: str) -> None:
    try:
        model = model_of(name)
    except InputError as error:
        if not isinstance(error.__cause__, OtherPlatform):
            raise
        _add_for_other_platform(sheet, name)
        return
    sheet.text(
        f"{model.name}: {(model.description.description or model.description.modelName).rstrip('.')}, "
        f"with a step of {model.sample_time:g} s"
    )
    _add_variables(sheet, model.description, read_role(model.folder))


def _add_vehicle(sheet: Sheet, vehicle: Vehicle) -> None:
    unused = {key for name, size in list_keys().items() for key in entries_of(name, size) if not vehicle[key]}
    keys = [v for v in (*group("vehicle").variables, *PAYLOAD_KEYS.values()) if v.name not in unused]
    sheet.text(
        f"{vehicle.name}: {vehicle.description or 'A vehicle'}, on the tyre {vehicle.tyre_names}. Assumed: "
        f"{', '.join(vehicle.assumed) or 'nothing'}."
    )
    sheet.notes([*vehicle.tyre_notes, *doubts(vehicle)])
    sheet.table(["Key", "Value", "Unit", "Meaning"], (_variable_row(v, vehicle[v.name]) for v in keys), numbers=False)


def _add_tyre(sheet: Sheet, tyre: Tyre) -> None:
    from kamm.report.analyses.tyre import description, summary

    sheet.text(f"{tyre.name}: {description(tyre)}.")
    sheet.notes(tyre.notes)
    sheet.table(*summary(tyre))


def _uses() -> dict[str, dict[str, Variable]]:
    """Each signal and vehicle key, with what it is."""
    uses: dict[str, dict[str, Variable]] = {
        name: {"A key of the vehicle": variable} for name, variable in (group("vehicle").by_name | PAYLOAD_KEYS).items()
    }
    for component, block in product(component_names(), ("outputs", "inputs")):
        for variable in interface(component).blocks[block].variables:
            stem, _, wheel = variable.name.rpartition("_")
            for name in (variable.name, stem) if wheel == "fl" else (variable.name,):
                uses.setdefault(name, {})[f"An {block[:-1]} of {component}"] = variable
    return uses


def describe(name: str | PathLike[str] | Vehicle | Tyre | None = None) -> Sheet:
    """What `kamm list` prints. A notebook shows it as tables; in a script, print it.

    `name` is a scenario, a vehicle, a tyre, a component, a signal, a vehicle key, or the file of a vehicle, a tyre, an
    FMU or a controller. Without one, all that is built in is listed.
    """
    sheet, name = Sheet(), fspath(name) if isinstance(name, PathLike) else name
    if name is None:
        _add_overview(sheet)
    elif isinstance(name, Vehicle):
        _add_vehicle(sheet, name)
    elif isinstance(name, Tyre):
        _add_tyre(sheet, name)
    elif name in manoeuvre_names():
        _add_scenario(sheet, name)
    elif name in component_names():
        _add_component(sheet, name)
    elif is_file(name):
        _add_file(sheet, name)
    elif name in built_in("vehicle") or name.lower().endswith(".toml"):
        _add_vehicle(sheet, load_vehicle(name))
    elif name in built_in("tyre") or name.lower().endswith(".tir"):
        _add_tyre(sheet, load_tyre(name))
    elif name in (uses := _uses()):
        rows = ([v.name, use, "" if v.unit == "1" else v.unit, v.meaning] for use, v in uses[name].items())
        sheet.table(["Name", "Is", "Unit", "Meaning"], sorted(rows, key=lambda row: "input" in row[1]), numbers=False)
    else:
        hint = nearest(name, [*manoeuvre_names(), *built_in("vehicle"), *built_in("tyre"), *component_names(), *uses])
        raise InputError(f"there is no scenario, vehicle, component or signal '{name}'{hint}")
    return sheet
