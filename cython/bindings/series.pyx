# cython: cdivision=True
"""What verdicts take from recorded signals. NumPy needs longer to start on one than this needs to finish."""
from cpython.buffer cimport PyBUF_FORMAT, PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport INFINITY, fabs
from libc.string cimport strcmp

import numpy as np


cdef class Column:
    """The doubles of a signal, which lie apart in a record."""
    cdef Py_buffer view
    cdef Py_ssize_t size

    def __cinit__(self, values):
        PyObject_GetBuffer(values if type(values) is np.ndarray else np.asarray(values, float), &self.view,
                           PyBUF_STRIDES | PyBUF_FORMAT)
        if strcmp(self.view.format, "d") != 0:
            PyBuffer_Release(&self.view)
            PyObject_GetBuffer(np.ascontiguousarray(values, float), &self.view, PyBUF_STRIDES | PyBUF_FORMAT)
        if self.view.ndim != 1 or self.view.shape[0] == 0:
            raise ValueError("a signal must be a row of at least one number")
        self.size = self.view.shape[0]

    def __dealloc__(self):
        PyBuffer_Release(&self.view)

    cdef inline double at(self, Py_ssize_t row) noexcept:
        return (<const double*>(<const char*>self.view.buf + row * self.view.strides[0]))[0]


cdef Column beside(Column time, values):
    cdef Column column = Column(values)
    if column.size != time.size:
        raise ValueError(f"a signal has {column.size} values for {time.size} times")
    return column


def value_at(times, values, double time):
    """Linear between the samples, and constant outside them."""
    cdef Column t = Column(times), y = beside(t, values)
    cdef Py_ssize_t low = 0, high = t.size - 1, middle
    if time != time:
        return time
    if time < t.at(0) or time >= t.at(high):
        return y.at(0 if time < t.at(0) else high)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if t.at(middle) <= time else (low, middle)
    if time == t.at(low) or y.at(low) == y.at(high):
        return y.at(low)
    return (y.at(high) - y.at(low)) / (t.at(high) - t.at(low)) * (time - t.at(low)) + y.at(low)


def peak(values):
    """The largest size, or NaN if there is one."""
    cdef Column y = Column(values)
    cdef double largest = 0, sound = 0
    cdef Py_ssize_t row
    for row in range(y.size):
        largest = max(largest, fabs(y.at(row)))
        sound += y.at(row) != y.at(row)
    return np.nan if sound else largest


def least(signals):
    """The lowest value in any of them."""
    cdef double lowest = INFINITY
    cdef Column y
    cdef Py_ssize_t row
    for y in map(Column, signals):
        for row in range(y.size):
            lowest = min(lowest, y.at(row))
    return lowest


def longest_below(times, signals, double threshold, speeds, double slowest):
    """The longest time for which one of the signals stays below the threshold, with the speed above `slowest`."""
    cdef Column t = Column(times), speed = beside(t, speeds), y
    cdef double longest = 0, since
    cdef Py_ssize_t row
    for values in signals:
        y, since = beside(t, values), 0
        for row in range(t.size):
            if y.at(row) < threshold and speed.at(row) > slowest:
                longest = max(longest, t.at(row) - since)
            else:
                since = t.at(row)
    return longest
