"""What an interface file says of a component's place in a scenario. docs/architecture.md explains the keys.

The build reads them too, so this module needs nothing but the standard library.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

WHEELS = ("fl", "fr", "rl", "rr")
KINDS = ("plant", "environment", "driver", "sensor", "estimator", "controller", "actuator", "part")
PHYSICAL = ("plant", "environment", "driver", "actuator", "part")  # these step with the plant
SOFTWARE = ("estimator", "controller")  # these run in a control unit
HARDWARE = ("ideal", "production")
CONTROL_CYCLE = 0.005  # s, on production hardware
ABILITIES = ("steer", "lift_a_wheel", "run_past_lift", "tip_over", "stabilise")
ROLE_KEYS = ("joins", "between", "can", "presets", "from_keys", "plant_parameters", "events", "exact", "gives_way")
_BETWEEN_KEYS = {"writers", "readers", "signals", "takes", "gives", "when"}


class Condition(NamedTuple):
    """It holds if each of its parts does. A part that lists several names needs one of them."""

    needed: frozenset[str] = frozenset()  # signals that a component reads and nothing gives
    absent: frozenset[str] = frozenset()  # signals that nothing gives, whether they are read or not
    given: frozenset[str] = frozenset()  # keys, or tables of parameters, that the user has stated
    keys: tuple[tuple[str, Any], ...] = ()  # a key with the values that it may have; True for any but an empty one


class Passage(NamedTuple):
    """A signal that passes through a component, with the names of the input and the output."""

    signal: str
    takes: str
    gives: str


@dataclass(frozen=True, eq=False)
class Between:
    """The kinds of component on either side, and what passes."""

    writers: tuple[str, ...]
    readers: tuple[str, ...]
    passages: tuple[Passage, ...]
    when: Condition


@dataclass(frozen=True)
class Role:
    joins: tuple[Condition, ...] = ()  # it joins a scenario by itself if one of them holds
    between: Between | None = None
    can: frozenset[str] = frozenset()
    presets: Mapping[str, Mapping[str, Mapping[str, float]]] = field(default_factory=dict)  # by key, and by its value
    from_keys: Mapping[str, str] = field(default_factory=dict)  # by parameter: the scenario key that sets it
    plant_parameters: Mapping[str, float] = field(default_factory=dict)
    events: Mapping[str, str] = field(default_factory=dict)  # by output: what its rising to 1 means
    exact: bool = False  # its outputs are true states, which no production car knows
    gives_way: frozenset[str] = frozenset()  # outputs whose name goes to a user's component that has the same


def presets_for(role: Role, kind: str, sample_time: float, keys: Mapping[str, Any]) -> dict[str, float]:
    """The parameters that go with the values of these scenario keys."""
    slowed = keys.get("hardware") == "production" and kind in SOFTWARE and sample_time < CONTROL_CYCLE
    values = {"sample_time": CONTROL_CYCLE} if slowed else {}
    for key, by_value in role.presets.items():
        value = keys.get(key, "")
        values |= by_value.get(str(value).lower() if isinstance(value, bool) else value, {})
    return values


def _check(names: Iterable[str], valid: Collection[str], what: str) -> None:
    if unknown := set(names).difference(valid):
        raise ValueError(f"{min(unknown)} is no {what}; there are {', '.join(sorted(valid))}")


def _suffixes(name: str, outputs: Collection[str]) -> Sequence[str]:
    if name in outputs:
        return [""]
    if f"{name}_{WHEELS[0]}" not in outputs:
        raise ValueError(f"{name} is none of its outputs")
    return [f"_{wheel}" for wheel in WHEELS]


def _condition(table: Mapping[str, Any], outputs: Collection[str]) -> Condition:
    keys = dict(table)
    needed, absent = (
        frozenset(name + suffix for name in keys.pop(part, ()) for suffix in _suffixes(name, outputs))
        for part in ("needed", "absent")
    )
    given = frozenset(keys.pop("given", ()))
    if wrong := [key for key, values in keys.items() if values is not True and not isinstance(values, list)]:
        raise ValueError(f"the condition on {wrong[0]} must be a list of values, or true")
    return Condition(
        needed, absent, given, tuple((key, values is True or tuple(values)) for key, values in keys.items())
    )


def _between(table: Mapping[str, Any], fields: Iterable[str], outputs: Collection[str]) -> Between:
    _check(table, _BETWEEN_KEYS, "key of between")
    _check([*table["writers"], *table["readers"]], KINDS, "kind")
    takes, gives = table.get("takes", "{}"), table.get("gives", "{}")
    prefix = gives.partition("{}")[0]
    signals = table.get("signals") or [name.removeprefix(prefix) for name in fields if name.startswith(prefix)]
    passages = tuple(
        Passage(name + suffix, takes.format(name) + suffix, gives.format(name) + suffix)
        for name in signals
        for suffix in _suffixes(gives.format(name), outputs)
    )
    when = _condition(table.get("when", {}), outputs)
    return Between(tuple(table["writers"]), tuple(table["readers"]), passages, when)


def role_in(file: Mapping[str, Any], outputs: Collection[str], parameters: Collection[str]) -> Role:
    """`outputs` and `parameters` are the names of the component's scalar variables."""
    presets, from_keys, events = (file.get(key, {}) for key in ("presets", "from_keys", "events"))
    _check(file.get("can", ()), ABILITIES, "ability")
    _check([*events, *file.get("gives_way", ())], outputs, "output")
    preset = (name for by_value in presets.values() for values in by_value.values() for name in values)
    _check([*from_keys, *preset], parameters, "parameter")
    return Role(
        joins=tuple(_condition(table, outputs) for table in file.get("joins", ())),
        between=_between(file["between"], file["outputs"], outputs) if "between" in file else None,
        can=frozenset(file.get("can", ())),
        presets=presets,
        from_keys=from_keys,
        plant_parameters=file.get("plant_parameters", {}),
        events=events,
        gives_way=frozenset(file.get("gives_way", ())),
        exact=file.get("exact", False),
    )
