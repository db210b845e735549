# cython: cdivision=True
"""The axles of a vehicle that runs straight on a dry road, as linear models need them."""
from maths.lanes cimport FL, abs4, front_sum, lane, rear_sum, splat
from plants.chassis cimport Chassis, static_loads
from tyres.magic_formula cimport Contact, peak_trail, press
from tyres.mounting cimport Tyres


cdef struct Axles:
    Contact contact          # at the static loads
    double give_per_force    # the steering's
    double front_compliance  # slip angle per side force, with that give
    double front_stiffness
    double rear_stiffness


cdef inline void load_axles(Axles* a, const Chassis* c, const Tyres* tyres) noexcept nogil:
    press(&a.contact, tyres, static_loads(c), splat(0), splat(1), splat(0), splat(1))
    a.give_per_force = (c.vehicle.caster_trail + lane(peak_trail(tyres, &a.contact), FL)) / c.vehicle.steering_stiffness
    a.front_compliance = 1 / front_sum(abs4(a.contact.y.stiffness)) + a.give_per_force
    a.front_stiffness = 1 / a.front_compliance
    a.rear_stiffness = rear_sum(abs4(a.contact.y.stiffness))
