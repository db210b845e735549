# cython: cdivision=True
"""The `road_profile` FMU: the road's plane under the vehicle, and how each tyre feels the road depart from it."""
from libc.math cimport sqrt
from libc.string cimport memcpy

from fmi.fault cimport Fault, error
from maths.carried_table cimport Table, table_behind
from interfaces.road_profile cimport Parameters, Variables
from maths.angles cimport cosine
from maths.lanes cimport Lanes, lane, load, splat, store
from maths.plane cimport Vector, between, cross, direction, dot, turned
from maths.scalar cimport PI, clip
from plants.centre_line cimport Line, Place, find_place, is_sound, line_of, table_height
from plants.chassis cimport Chassis, build_chassis
from plants.enveloping cimport BEHIND, SAMPLES, Cams, Effective, build_cams, enveloped
from plants.roughness cimport Roughness, build_roughness, rough_height

cdef extern from *:
    const double HALF_TREAD "0.3"  # wheel radii

cdef enum:
    BUMPS = 8
    RING = 64  # a power of two that holds all samples

cdef enum Shape:
    COSINE = 0
    BOX = 1
    RAMP = 2

cdef struct Plane:
    double height
    Vector slope

cdef struct State:
    Chassis chassis
    Cams cams
    Roughness roughness
    Vector direction  # in which the centre line starts
    Vector position
    double travelled  # forwards; the rough tracks lie along it
    Place centre
    Place wheel[4]
    long long column[4]
    Lanes rough[2 * RING]  # the tracks' samples under the wheels, twice over, so that any window is in one piece
    long long first_sample
    bint has_window
    bint has_shapes   # a file's heights, or bumps
    bint has_detail   # anything for the tyres to envelop
    bint is_level


cdef inline Fault initialise(Variables* v, State* s) noexcept nogil:
    cdef const Parameters* p = &v.parameters
    cdef Table table = table_behind(s, sizeof(State))
    cdef Fault fault = build_chassis(&s.chassis, &v.vehicle)
    cdef double speed = sqrt(v.inputs.vx * v.inputs.vx + v.inputs.vy * v.inputs.vy)
    cdef int k
    if table.size != p.table_size or not is_sound(table):
        return error("resources/table.bin is missing or damaged, or does not have table_size numbers", p.table_size)
    if fault.fatal:
        return fault
    build_cams(&s.cams, v.vehicle.wheel_radius)
    build_roughness(&s.roughness, p.roughness, p.seed, 0.5 * (v.vehicle.track_front + v.vehicle.track_rear))
    s.direction = Vector(1, 0)
    if p.curvature != 0 and v.inputs.vx > 0:
        s.direction = Vector(v.inputs.vx / speed, v.inputs.vy / speed)
    s.has_shapes = line_of(table, 0, s.direction).columns > 0
    for k in range(BUMPS):
        s.has_shapes |= p.bump_height[k] != 0
    s.has_detail = s.has_shapes or p.roughness > 0
    s.is_level = not s.has_detail and p.grade == 0 and p.bank == 0
    s.position = Vector(v.inputs.x, v.inputs.y)
    s.centre.station.direction = s.direction
    for k in range(4):
        s.wheel[k] = s.centre
    step(v, s)
    return fault


cdef inline void step(Variables* v, State* s) noexcept nogil:
    if not s.is_level:
        survey(v, s)


cdef inline Plane table_plane(const Line* line, const Place* place) noexcept nogil:
    """The smooth surface near the table's heights, with its slopes along and across the line."""
    if line.columns == 0:
        return Plane(0, Vector(0, 0))
    cdef double across = clip(place.across, line.offsets[0], line.offsets[line.columns - 1])
    return Plane(place.station.height + place.station.bank * across, Vector(place.station.grade, place.station.bank))


cdef inline Plane plane_at(const Parameters* p, const Line* line, const Place* place) noexcept nogil:
    cdef Plane table = table_plane(line, place)
    cdef Vector slope = Vector((p.grade + table.slope.x) / place.stretch, p.bank + table.slope.y)
    return Plane(p.grade * place.along + p.bank * place.across + table.height, turned(slope, place.station.direction))


cdef inline double bump_height(const Parameters* p, int bump, double along, double across) noexcept nogil:
    cdef double part = (along - p.bump_at[bump]) / p.bump_length[bump]
    if not (0 <= part <= 1 and p.bump_y_min[bump] <= across <= p.bump_y_max[bump]):
        return 0
    if p.bump_shape[bump] == <int>COSINE:
        return p.bump_height[bump] * 0.5 * (1 - cosine(2 * PI * part))
    return p.bump_height[bump] * (part if p.bump_shape[bump] == <int>RAMP else 1)


cdef inline Lanes rough_heights(State* s, double travelled) noexcept nogil:
    cdef Lanes on_track = travelled + s.chassis.wheel_x
    cdef double heights[4]
    cdef int wheel
    for wheel in range(4):
        heights[wheel] = rough_height(&s.roughness, lane(on_track, wheel), wheel & 1)
    return load(heights)


cdef inline const Lanes* rough_window(State* s, long long first) noexcept nogil:
    """The samples from this number on. Only those that have come into the window are looked up."""
    cdef long long number, begin = first, end = first + SAMPLES
    if s.has_window and first >= s.first_sample:
        begin = max(begin, s.first_sample + SAMPLES)
    elif s.has_window:
        end = min(end, s.first_sample)
    for number in range(begin, end):
        s.rough[number & (RING - 1)] = rough_heights(s, number * s.cams.spacing)
        s.rough[RING + (number & (RING - 1))] = s.rough[number & (RING - 1)]
    s.first_sample, s.has_window = first, True
    return s.rough + (first & (RING - 1))


cdef inline bint is_near(const Parameters* p, const State* s, int bump, int wheel) noexcept nogil:
    cdef double reach = <int>SAMPLES * s.cams.spacing
    return p.bump_height[bump] != 0 and -reach < s.wheel[wheel].along - p.bump_at[bump] < p.bump_length[bump] + reach


cdef inline void trace(const Parameters* p, State* s, const Line* line, int wheel, Vector heading, double start,
                       int count, double* heights) noexcept nogil:
    """Adds the file's heights and the bumps, at samples from `start` ahead of a wheel, to every fourth number."""
    cdef const Place* place = &s.wheel[wheel]
    cdef Vector tangent = place.station.direction
    cdef Vector way = Vector(dot(tangent, heading) / place.stretch, cross(tangent, heading))
    cdef double ahead
    cdef Plane smooth = table_plane(line, place)
    cdef int k, bump
    for k in range(count if line.columns else 0):
        ahead = start + k * s.cams.spacing
        heights[4 * k] += (table_height(line, place.along + ahead * way.x, place.across + ahead * way.y,
                                        &s.column[wheel]) - smooth.height - ahead * dot(smooth.slope, way))
    for bump in range(BUMPS):
        for k in range(count if is_near(p, s, bump, wheel) else 0):
            ahead = start + k * s.cams.spacing
            heights[4 * k] += bump_height(p, bump, place.along + ahead * way.x, place.across + ahead * way.y)


cdef inline double table_cross_slope(State* s, const Line* line, int wheel) noexcept nogil:
    """Over the tread, and beyond that of the smooth surface."""
    cdef const Place* place = &s.wheel[wheel]
    cdef double half = HALF_TREAD * s.chassis.vehicle.wheel_radius
    cdef double left = table_height(line, place.along, place.across + half, &s.column[wheel])
    cdef double right = table_height(line, place.along, place.across - half, &s.column[wheel])
    return (left - right) / (2 * half) - place.station.bank


cdef inline bint has_left(const State* s, const Line* line) noexcept nogil:
    cdef double margin = s.chassis.wheelbase
    cdef int wheel
    for wheel in range(4):
        if not line.offsets[0] <= s.wheel[wheel].across <= line.offsets[line.columns - 1]:
            return True
    return not -margin < s.centre.along < (line.stations - 1) * line.spacing + margin


cdef inline void add_detail(Variables* v, State* s, const Line* line, Vector heading) noexcept nogil:
    """The samples keep their places on the road while the wheels roll over them."""
    cdef Lanes shaped[SAMPLES]
    cdef double under[4]
    cdef double across, samples = s.travelled / s.cams.spacing
    cdef double part = samples - <long long>samples + (samples < 0), start = -(<int>BEHIND + part) * s.cams.spacing
    cdef const Lanes* road = s.rough
    cdef int wheel
    store(under, splat(0))
    if v.parameters.roughness > 0:
        road = rough_window(s, <long long>samples - (samples < 0) - BEHIND)
        store(under, rough_heights(s, s.travelled))
    if s.has_shapes:
        memcpy(shaped, road, sizeof(shaped))
        road = shaped
    for wheel in range(4 if s.has_shapes else 0):
        trace(&v.parameters, s, line, wheel, heading, start, SAMPLES, <double*>shaped + wheel)
        trace(&v.parameters, s, line, wheel, heading, 0, 1, &under[wheel])
        if line.columns:
            across = table_cross_slope(s, line, wheel)
            v.outputs.effective_slope_x[wheel] -= across * s.wheel[wheel].station.direction.y
            v.outputs.effective_slope_y[wheel] += across * s.wheel[wheel].station.direction.x
    store(v.outputs.road_height, load(v.outputs.road_height) + load(under))
    cdef Effective felt = enveloped(&s.cams, road, part)
    store(v.outputs.effective_height, load(v.outputs.effective_height) + felt.height)
    store(v.outputs.effective_slope_x, load(v.outputs.effective_slope_x) + felt.slope * heading.x)
    store(v.outputs.effective_slope_y, load(v.outputs.effective_slope_y) + felt.slope * heading.y)


cdef inline void survey(Variables* v, State* s) noexcept nogil:
    cdef Line line = line_of(table_behind(s, sizeof(State)), v.parameters.curvature, s.direction)
    cdef Vector position = Vector(v.inputs.x, v.inputs.y), heading = direction(v.inputs.yaw), offset
    s.travelled += dot(between(s.position, position), heading)
    s.position = position
    find_place(&s.centre, &line, position)
    cdef Plane plane = plane_at(&v.parameters, &line, &s.centre), local
    cdef double bank = cross(s.centre.station.direction, plane.slope)
    v.outputs.road_elevation = plane.height
    v.outputs.road_slope_x, v.outputs.road_slope_y = plane.slope.x, plane.slope.y
    v.outputs.road_hollow = -bank * s.centre.station.curvature / (s.centre.stretch * sqrt(1 + bank * bank))
    cdef int wheel
    for wheel in range(4):
        offset = turned(Vector(lane(s.chassis.wheel_x, wheel), lane(s.chassis.wheel_y, wheel)), heading)
        find_place(&s.wheel[wheel], &line, Vector(position.x + offset.x, position.y + offset.y))
        local = plane_at(&v.parameters, &line, &s.wheel[wheel])
        v.outputs.road_height[wheel] = local.height
        v.outputs.effective_height[wheel] = local.height - plane.height - dot(plane.slope, offset)
        v.outputs.effective_slope_x[wheel] = local.slope.x - plane.slope.x
        v.outputs.effective_slope_y[wheel] = local.slope.y - plane.slope.y
    if s.has_detail:
        add_detail(v, s, &line, heading)
    v.outputs.off_the_file = line.columns > 0 and has_left(s, &line)
