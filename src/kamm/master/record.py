"""The rows that a run records, in one array that becomes the result's without a copy."""

from dataclasses import dataclass
from typing import Any
from weakref import WeakSet

import numpy as np
from numpy.typing import NDArray

from kamm.files.arrays import Array

MOST_VALUES = 2**28  # recorded in one run: 2 GB
_FIRST_ROWS, _MANY_ROWS = 4096, 100_000  # a run that may need many rows mostly meets an end condition early


@dataclass(frozen=True, eq=False)
class Mark:
    """The record as it once was: the first `count` of these rows."""

    rows: Array
    count: int


class Record:
    """The loop writes the rows: the time, and the values at `slots` of the bus."""

    def __init__(self, loop: Any, bus: Array, slots: NDArray[np.intc]) -> None:
        self._loop, self._bus, self.slots = loop, bus, slots
        self._rows = self._row()[np.newaxis].copy()
        self._lent = False
        self._marks: WeakSet[Mark] | None = None
        loop.record_into(None, 1, slots)

    def _row(self) -> Array:
        return np.concatenate(([self._loop.tick * self._loop.step], self._bus[self.slots]))

    def _move(self, count: int, capacity: int) -> None:
        larger = np.empty((capacity, self._rows.shape[1]))
        larger[:count] = self._rows[:count]
        self._rows, self._lent = larger, False

    def make_room(self, rows: int) -> None:
        """For that many more, or as many as the limit allows. Memory costs nothing until they are written."""
        (capacity, width), count = self._rows.shape, self._loop.row_count
        rows = _FIRST_ROWS if count < _FIRST_ROWS and rows > _MANY_ROWS else rows
        most = max(MOST_VALUES // width, count) + 1
        if self._lent or min(count + rows + 1, most) > capacity:
            self._move(count, min(max(count + rows + 1, 2 * count), most))
        self._loop.record_into(self._rows, count, self.slots)

    def columns(self, between_samples: bool) -> Array:
        """All so far, and the present values for a run that stands between two samples.

        Later steps leave the returned array alone.
        """
        count = self._loop.row_count
        self._loop.record_into(None, count, self.slots)
        if self._lent or count + between_samples > len(self._rows):
            self._move(count, count + 1)
        if between_samples:
            self._rows[count] = self._row()
        self._rows.resize((count + between_samples, self._rows.shape[1]), refcheck=False)
        self._lent = True
        return self._rows.T

    def mark(self) -> Mark:
        if self._marks is None:
            self._marks = WeakSet()
        self._marks.add(mark := Mark(self._rows, self._loop.row_count))
        return mark

    def back_to(self, mark: Mark) -> None:
        """The rows are copied only if a result or a later mark still needs those that follow."""
        needed = any(other.rows is mark.rows and other.count > mark.count for other in self._marks or ())
        self._lent = self._lent or needed or mark.rows is not self._rows
        self._rows = mark.rows
        self._loop.record_into(None, mark.count, self.slots)
