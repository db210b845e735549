"""The words that engineers, textbooks and other tools use for what Kamm calls otherwise."""

import re
from collections.abc import Iterator
from functools import cache

# Where a word stands more than once, the first name that is valid in its place counts.
_USUAL_WORDS = {
    "time": "t, timestamp",
    "sideslip": "beta, β, side slip angle, body slip, body slip angle, slip angle, drift angle, attitude angle",
    "speed": "v, vel, velocity, vehicle speed, ground speed, initial speed, entry speed, v0, vx",
    "vx": "u, velocity, speed, longitudinal velocity, longitudinal speed, forward velocity, forward speed",
    "vy": "lateral velocity, lateral speed",
    "ax": "longitudinal acceleration, long acc, long accel, acc x, accel x, acceleration, deceleration",
    "ay": "lateral acceleration, lat acc, lat accel, lateral acc, lateral accel, lateral g, acc y, accel y",
    "az": "vertical acceleration, acc z, accel z",
    "yaw": "psi, ψ, heading, heading angle, yaw angle",
    "yaw_rate": "r, psi dot, psi p, dpsi, yaw velocity, yaw speed, omega z, wz, gyro",
    "roll": "phi, φ, roll angle",
    "roll_rate": "p, phi dot, roll velocity, omega x",
    "pitch": "theta, θ, pitch angle",
    "pitch_rate": "q, theta dot, pitch velocity, omega y",
    "heave": "z, bounce",
    "x": "position, position x, longitudinal position",
    "y": "position y, lateral position",
    "distance": "s, odometer, travelled distance",
    "steering_wheel_angle": "swa, hand wheel, hand wheel angle, steer, steering, steering angle, delta h, delta sw",
    "road_wheel_angle": "delta, δ, delta f, steer angle, front wheel angle, front steer angle",
    "steer_angle": "delta, δ, steering angle",
    "rear_steer_angle": "delta r, rear wheel angle",
    "amplitude": "steer, steering, steering angle, steering wheel angle, swa",
    "load_transfer_ratio": "ltr, rollover index, rollover coefficient",
    "path_error": "lateral error, cross track error, lateral deviation",
    "slip": "kappa, κ, lambda, λ, slip ratio, wheel slip, longitudinal slip, sx",
    "slip_angle": "alpha, α, tyre slip angle",
    "wheel_speed": "omega, ω, wheel velocity, wheel spin, wss",
    "fx": "longitudinal force, braking force, traction force",
    "fy": "lateral force, side force, cornering force",
    "fz": "wheel load, load, normal force, normal load, vertical force, vertical load",
    "brake_pedal_pressure": "brake, brake pedal, pedal, master cylinder pressure",
    "brake_pressure": "pressure, wheel pressure, caliper pressure",
    "drive_torque_demand": "throttle, accelerator, gas, accelerator pedal",
    "engine_speed": "rpm",
    "road.mu": "mu, μ, friction, road friction, grip, friction coefficient",
    "mu": "μ, friction, road friction, road mu, road, grip, friction coefficient",
    "friction": "mu, μ, grip, road mu, friction coefficient",
    "road_mu": "mu, μ, road friction",
    "road.surface": "surface",
    "road.grade": "grade, slope, gradient, incline",
    "road.bank": "bank, banking, superelevation",
    "initial_yaw_rate": "yaw rate, r0",
    "initial_sideslip": "sideslip, beta, beta0",
    "duration": "time, t end, end time, stop time, simulation time, t final",
    "step": "dt, time step, step size, sample time",
    "vehicle": "car",
    "plant": "model",
    "mass": "m, weight, vehicle mass",
    "cg_to_front_axle": "a, lf, l1",
    "cg_to_rear_axle": "b, lr, l2",
    "cg_height": "h, hcg, cog height, height",
    "yaw_inertia": "iz, izz, jz, jzz, inertia, moment of inertia",
    "roll_inertia": "ix, ixx, jx",
    "pitch_inertia": "iy, iyy, jy",
    "drag_area": "cda, cd, drag, drag coefficient",
    "wheel_radius": "tyre radius, rolling radius",
    "cornering_stiffness_front": "cf, c alpha f",
    "cornering_stiffness_rear": "cr, c alpha r",
    "cornering_scale_front": "cf, cornering stiffness, cornering stiffness front",
    "cornering_scale_rear": "cr, cornering stiffness rear",
    "stopping_distance": "braking distance, brake distance, distance",
    "stopping_time": "braking time",
    "understeer_gradient": "k, kus, understeer, understeer coefficient",
    "esc": "esp, dsc, vsc, vdc, stability control",
    "abs": "anti lock",
    "tcs": "asr, tc, traction control",
    "afs": "active steering, active front steering",
    "single_track": "bicycle, bicycle model",
    "two_track": "double track, twin track, four wheel",
    "double-lane-change": "dlc, moose, moose test, elk, elk test, iso 3888, lane change",
    "sine-with-dwell": "swd",
    "steady-circle": "circle, constant radius, iso 4138",
    "step-steer": "j turn, step response, iso 7401",
    "launch": "acceleration",
    "braking": "stop, brake, emergency stop",
    "run": "simulate, sim",
    "describe": "list, info",
}
_WHEEL = re.compile(r"(.+?)[ _.]?(fl|fr|rl|rr|lf|rf|lr|front.?left|front.?right|rear.?left|rear.?right)")
_WHEELS = {"lf": "fl", "rf": "fr", "lr": "rl"}
_WHEELS |= {"frontleft": "fl", "frontright": "fr", "rearleft": "rl", "rearright": "rr"}
_PREFIX = re.compile(r"(max|maximum|peak|largest|min|mean|final|initial|estimated|target)[ _](.+)")


def squeezed(name: str) -> str:
    """Without case and separators, and in British spelling."""
    return re.sub(r"[\s_.-]", "", name.lower()).replace("tire", "tyre").replace("maneuver", "manoeuvre")


@cache
def usual_words() -> dict[str, list[str]]:
    """Kamm's names, by each usual word as it is squeezed."""
    names: dict[str, list[str]] = {}
    for name, words in _USUAL_WORDS.items():
        for word in words.split(", "):
            names.setdefault(squeezed(word), []).append(name)
    return names


def meanings(word: str) -> Iterator[str]:
    """The names that `word` may stand for, the likeliest first: also kappa_fl, max_beta and vehicle.Iz."""
    word = word.lower()
    yield word
    yield from usual_words().get(squeezed(word), ())
    table, dot, key = word.rpartition(".")
    if dot:
        yield from (f"{table}.{name}" for name in meanings(key))
    elif match := _PREFIX.fullmatch(word):
        prefix = "max" if match[1] in ("maximum", "peak", "largest") else match[1]
        yield from (f"{prefix}_{name}" for name in meanings(match[2]))
    elif match := _WHEEL.fullmatch(word):
        stems = [match[1], *usual_words().get(squeezed(match[1]), ())]
        yield from (f"{stem}_{_WHEELS.get(squeezed(match[2]), match[2])}" for stem in stems)
