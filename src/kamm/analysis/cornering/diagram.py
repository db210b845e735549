"""What the standard diagrams of handling have in common."""

from dataclasses import dataclass
from typing import Any

from kamm.analysis.cornering.equations import Equations
from kamm.errors import Metrics, looked_up
from kamm.files.arrays import Array
from kamm.showing import Shown


@dataclass(frozen=True, repr=False, eq=False)
class Diagram(Shown):
    """`diagram["speed"]` is one of its `arrays`, which all have one shape. They and the `metrics` are in SI `units`."""

    equations: Equations
    mu: float
    arrays: dict[str, Array]
    measured: dict[str, tuple[Any, str]]  # each metric with its unit

    def __getitem__(self, name: str) -> Array:
        return looked_up(self.arrays, name, "array")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of the {self.equations.vehicle.name}: {self.metrics}>"

    @property
    def metrics(self) -> dict[str, Any]:
        return Metrics({name: value for name, (value, _) in self.measured.items()})

    @property
    def units(self) -> dict[str, str]:
        return {name: unit for name, (_, unit) in self.measured.items()}

    def to_frame(self) -> Any:
        """The arrays as the columns of a pandas DataFrame."""
        import pandas

        return pandas.DataFrame({name: values.ravel() for name, values in self.arrays.items()})
