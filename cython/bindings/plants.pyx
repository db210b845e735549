# cython: cdivision=True
"""The plants' equations over NumPy arrays."""
from libc.string cimport memset

import numpy as np

from fmi.fault cimport Fault
from interfaces.tyre_group cimport Tyre
from interfaces.vehicle_group cimport Vehicle
from maths.lanes cimport Lanes, at_most, front_sum, rear_sum, splat, store
from plants.chassis cimport AIR_DENSITY
from plants.rates cimport Controls, Motion, find_rates
from plants.two_track_model cimport State, assemble
from tyres.peaks cimport peak_slip
from tyres.relaxation cimport saturation

cdef enum:
    STATES = 22
    CONTROLS = 7

# A tyre whose curve has no early peak counts as sliding from this saturation.
cdef double LATEST_PEAK = 4


def air_density():
    """In kg/m3."""
    return AIR_DENSITY


def evaluate(const double[::1] vehicle, const double[::1] tyre, bint single_track,
             const double[:, ::1] points, bint details=False):
    """Rows of Motion and Controls to rows of the Motion's rates, ax and ay.

    `details` adds the four wheel loads, and for each axle its combined slip over that at the tyre's peak.
    """
    cdef State s
    cdef Py_ssize_t k
    cdef Lanes at_peak, sliding
    if (<size_t>vehicle.shape[0] * sizeof(double) != sizeof(Vehicle)
            or <size_t>tyre.shape[0] * sizeof(double) != sizeof(Tyre)
            or points.shape[1] != STATES + CONTROLS
            or sizeof(Motion) + sizeof(Controls) != (STATES + CONTROLS) * sizeof(double)):
        raise ValueError("the arguments do not fit the plant's kernel")
    memset(&s, 0, sizeof(State))
    cdef Fault fault = assemble(&s, <const Vehicle*>&vehicle[0], <const Tyre*>&tyre[0], single_track)
    if fault.fatal:
        raise ValueError(f"{fault.message.decode()} (it is {fault.value:g})")
    result = np.empty((points.shape[0], STATES + (8 if details else 2)))
    cdef double[:, ::1] out = result
    with nogil:
        for k in range(points.shape[0]):
            find_rates(&s, <const Motion*>&points[k, 0], <const Controls*>&points[k, STATES], <Motion*>&out[k, 0])
            out[k, STATES], out[k, STATES + 1] = s.ax, s.ay
            if details:
                store(&out[k, STATES + 2], s.fz)
                at_peak = saturation(&s.contact, splat(0), peak_slip(&s.tyres, &s.contact, True))
                sliding = saturation(&s.contact, s.transient.slip, s.transient.angle) / at_most(at_peak, LATEST_PEAK)
                out[k, STATES + 6], out[k, STATES + 7] = 0.5 * front_sum(sliding), 0.5 * rear_sum(sliding)
    return result
