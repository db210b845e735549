"""Simulated seconds per second: Kamm beside the peers, and its loop beside a Python loop."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import kamm
from benchmarks.peers import STEP, commonroad_multibody, slipx_double_track
from benchmarks.timing import Row, best_times
from kamm.manoeuvres.loading import load_scenario
from kamm.master.instances import acquire
from kamm.master.simulation import Simulation
from kamm.master.system import System, Table
from kamm.master.wiring import wire

DURATION = 30.0
# A slalom at the limit from 80 km/h, in which the ESC slows the car on every turn.
LIMIT: dict[str, Any] = {
    "controllers": ["abs", "esc", "afs"],
    "hold_speed": True,
    "robot": {"steer_shape": 1, "steer_amplitude": "170 deg", "steer_frequency": 0.5, "steer_periods": 1000},
}
PRODUCTION = LIMIT | {"hardware": "production"}
ROUGH_ROAD = PRODUCTION | {"controllers": ["abs", "esc"], "plant": "full_vehicle", "road": {"roughness": "B"}}
_SCRIPT_STEP = 0.01


def closed_loop(duration: float = DURATION, keys: dict[str, Any] = LIMIT) -> kamm.Result:
    return kamm.run("custom", duration=duration, **keys)


def _scripted(duration: float, steps: int) -> None:
    """In that many steps, before each of which it reads four signals and sets four."""
    with kamm.start("custom", **LIMIT) as simulation:
        for _ in range(steps):
            simulation["disturbance_fx"] = 0.0 * simulation["vx"]
            simulation["disturbance_fy"] = 0.0 * simulation["vy"]
            simulation["disturbance_mx"] = 0.0 * simulation["roll"]
            simulation["disturbance_mz"] = 0.0 * simulation["yaw_rate"]
            simulation.step(duration / steps)


def _stepped(system: System, duration: float) -> None:
    with Simulation(system) as simulation:
        simulation.step(duration)


def _plant_alone(name: str = "two_track") -> System:
    """Its inputs are set and its outputs read at every step."""
    plant = load_scenario("custom", plant=name).members()[0]
    time = np.arange(0, DURATION, 0.01)
    tables = {
        "steering_wheel_angle": Table(time, 1.2 * np.sin(np.pi * time)),
        "drive_torque_demand": Table(np.zeros(1), np.full(1, 300.0)),
    }
    return System([plant], tables, record=["yaw_rate"])


def _python_loop(system: System, duration: float) -> None:
    """The usual master script: setReal, doStep and getReal through fmpy, with all look-ups done beforehand."""
    wiring = wire(system)
    members = {member.name: member for member in (*system.members, *wiring.arbiters)}
    with Simulation(system) as settled:
        bus = list(wiring.starts)
        for name, signal in wiring.signals.items():
            bus[signal.slot] = settled[name]
    steps = []
    for ports in wiring.ports:
        instance = acquire(members[ports.name].model)
        instance.set_parameters(members[ports.name].parameters)
        references, slots = (
            [[variable.reference for variable, _ in side] for side in (ports.inputs, ports.outputs)],
            [slot for _, slot in ports.inputs],
        )
        instance.slave.setupExperiment(startTime=0.0)
        instance.slave.enterInitializationMode()
        instance.slave.setReal(references[0], [bus[slot] for slot in slots])
        instance.slave.exitInitializationMode()
        steps.append((instance, *references, slots, slice(ports.outputs[0][1], ports.outputs[-1][1] + 1)))
    for tick in range(round(duration / STEP)):
        for instance, inputs, outputs, slots, written in steps:
            instance.slave.setReal(inputs, [bus[slot] for slot in slots])
            instance.slave.doStep(tick * STEP, STEP)
            bus[written] = instance.slave.getReal(outputs)
    for instance, *_ in steps:
        instance.release(healthy=True)


def measure() -> Iterator[Row]:
    plant, whole = _plant_alone(), replace(load_scenario("custom", **LIMIT).system(), record=["yaw_rate"])
    full = _plant_alone("full_vehicle")
    jobs = {
        "commonroad": (commonroad_multibody, 0.3),
        "slipx": (slipx_double_track, 4.0),
        "closed": (closed_loop, DURATION),
        "production": (lambda duration: closed_loop(duration, PRODUCTION), DURATION),
        "rough": (lambda duration: closed_loop(duration, ROUGH_ROAD), DURATION),
        "script": (lambda duration: _scripted(duration, round(duration / _SCRIPT_STEP)), DURATION),
        "one step": (lambda duration: _scripted(duration, 1), DURATION),
        "plant": (lambda duration: _stepped(plant, duration), DURATION),
        "full": (lambda duration: _stepped(full, duration), DURATION),
        "loop": (lambda duration: _stepped(whole, duration), DURATION),
        "python": (lambda duration: _python_loop(whole, duration), 2.0),
    }
    times = best_times(
        *(lambda job=job, duration=duration: job(duration) for job, duration in jobs.values()), rounds=12
    )
    rate = {name: duration / time for (name, (_, duration)), time in zip(jobs.items(), times, strict=True)}
    yield Row("CommonRoad multibody plant", f"{rate['commonroad']:.1f} times real time")
    yield Row("slipx double-track plant", f"{rate['slipx']:.0f} times real time")
    for work, ours, peer, name, target in (
        ("Sedan with ABS, ESC, AFS and estimator, through kamm.run", "closed", "commonroad", "CommonRoad", 170),
        ("The same on production hardware", "production", "commonroad", "CommonRoad", 130),
        ("full_vehicle on a class B road, production hardware, ABS and ESC", "rough", "commonroad", "CommonRoad", 80),
        ("two_track FMU alone", "plant", "slipx", "slipx", 20),
        ("full_vehicle FMU alone", "full", "commonroad", "CommonRoad", 150),
        ("The master's loop", "loop", "python", "a Python loop", 50),
    ):
        ratio = rate[ours] / rate[peer]
        yield Row(
            work, f"{ratio:.0f} times {name} ({rate[ours]:.0f} times real time)", f"{target} times", ratio >= target
        )
    slower = rate["one step"] / rate["script"]
    work = "Steps of 10 ms from Python, reading four signals and setting four"
    yield Row(work, f"{slower:.2f} times the time of one long step", "at most 1.5 times", slower <= 1.5)
