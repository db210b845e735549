"""What is to be simulated: FMUs with their parameters, given inputs, and end conditions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from kamm.files.arrays import Array
from kamm.files.interfaces import Variable
from kamm.master.models import Model


@dataclass(frozen=True)
class Member:
    """One FMU in a system. `signals` renames its inputs and outputs; the others keep their names."""

    name: str
    model: Model
    parameters: Mapping[str, float] = field(default_factory=dict)
    signals: Mapping[str, str] = field(default_factory=dict)
    sample_time: float | None = None  # for an FMU without a parameter of that name
    retry_steps: bool = False  # its state is saved before each step, so that a discarded one can be repeated in halves
    texts: Mapping[str, str] = field(default_factory=dict)  # its String parameters

    @property
    def period(self) -> float:
        return self.sample_time or self.parameters.get("sample_time", self.model.sample_time)

    @property
    def notes(self) -> tuple[str, ...]:
        chosen = self.sample_time or "sample_time" in self.parameters
        return self.model.notes if chosen or not self.model.step_note else (*self.model.notes, self.model.step_note)


@dataclass(frozen=True)
class Table:
    """A signal over time: linear between the points, constant outside them. A time given twice makes a step."""

    times: Array
    values: Array


@dataclass(frozen=True)
class Ending:
    """The run ends `linger` seconds after `signal` first reaches `threshold`, looking from the time `after` on."""

    name: str
    signal: str
    threshold: float
    above: bool = True
    absolute: bool = False
    after: float = 0.0
    linger: float = 0.0


@dataclass(frozen=True)
class System:
    """A table replaces the output of the same name.

    `record` lists the signals to keep; None keeps all outputs and tables.
    """

    members: Sequence[Member]
    tables: Mapping[str, Table] = field(default_factory=dict)
    endings: Sequence[Ending] = ()
    record: Sequence[str] | None = None
    record_step: float = 0.005
    hides_truth: bool = False  # no true state may be wired to a controller or an estimator


def read_by(members: Iterable[Member]) -> dict[str, Variable]:
    """By the names of their signals."""
    return {
        member.signals.get(name, name): variable for member in members for name, variable in member.model.inputs.items()
    }


def written_by(members: Iterable[Member]) -> set[str]:
    written: set[str] = set()
    for member in members:
        outputs = member.model.outputs
        written.update(map(member.signals.get, outputs, outputs) if member.signals else outputs)
    return written
