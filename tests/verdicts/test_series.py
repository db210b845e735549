"""The reductions that verdicts use, against NumPy."""

import numpy as np
import pytest

from kamm._native import series


@pytest.mark.parametrize("kind", [float, np.float32, int, ">f8"])
def test_they_agree_with_numpy_on_any_kind_of_column(kind):
    draws = np.random.default_rng(0)
    rows = np.column_stack([np.cumsum(draws.integers(0, 3, 50)), draws.integers(-99, 80, (50, 2))]).astype(kind)
    time, one, other = rows.T
    for at in (-np.inf, -1, *time, *(time + 0.3), np.inf):
        assert series.value_at(time, one, at) == pytest.approx(np.interp(float(at), time, one), abs=1e-12)
    assert series.peak(one) == np.abs(one).max()
    assert series.least([one, list(other)]) == rows[:, 1:].min()


def test_a_value_that_is_no_number_is_not_hidden():
    assert np.isnan(series.peak([1, np.nan, 2]))


def test_the_longest_time_below_a_threshold_counts_only_at_speed():
    time, slip, speed = np.arange(8.0), [0, -1, -1, 0, -1, -1, -1, -1], [9, 9, 9, 9, 9, 9, 9, 1]
    assert series.longest_below(time, [np.zeros(8), slip], -0.9, speed, 4) == 3
