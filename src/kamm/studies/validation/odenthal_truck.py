"""The `truck`, on `roll_single_track` unless a row names another plant. Odenthal prints neither his truck's data nor
his steering ramp. His times are set beside those of `curve-entry`, counted from the start of the run. The other figures
were computed separately from his equations and the values of Kamm's truck.
"""

from collections.abc import Iterator
from pathlib import Path

from kamm.analysis.rollover.design import popov_test
from kamm.analysis.rollover.loops import UNCONTROLLED, roll_model
from kamm.manoeuvres.runs import run
from kamm.master.result import Result
from kamm.studies.validation import Check, compared

TITLE = "Rollover"
_PAPERS_LAWS = {**UNCONTROLLED, "ratio_source": 0, "anticipation": False, "threshold": 0.9, "emergency_gain": 0.5}


def _outcome(result: Result) -> str:
    if "rolled_over" in result.events:
        return f"rolls over at {result.events['rolled_over']:.1f} s"
    ratio = result.metrics["max_load_transfer_ratio"]
    return "lifts a side" if "wheel_lift" in result.events else f"stays down, peak ratio {ratio:.2f}"


def _curve_entry() -> Iterator[Check]:
    def both(**keys: object) -> list[Result]:
        return [run("curve-entry", as_printed=printed, **keys) for printed in (True, False)]

    lift = run("curve-entry", plant="roll_single_track", controllers=[]).events["wheel_lift"]
    yield compared("Without control, a side lifts at", 2.0, lift, lift, "s")
    printed, default = (result.metrics for result in both(plant="roll_single_track"))
    yield compared("The emergency starts at", 1.8, printed["emergency_start"], default["emergency_start"], "s")
    held = [metrics["steering_given_back"] - metrics["emergency_start"] for metrics in (printed, default)]
    yield compared("The steering is given back after", 1.0, held[0], held[1], "s")
    errors = [f"{metrics['max_path_error']:.1f} m" for metrics in (printed, default)]
    yield Check("Largest path error", "small", errors[1], printed=errors[0])
    alone = both(plant="roll_single_track", rollover=UNCONTROLLED)
    changes = [
        f"{result.metrics['max_load_transfer_ratio'] - metrics['max_load_transfer_ratio']:+.3f}"
        for result, metrics in zip(alone, (printed, default), strict=True)
    ]
    yield Check("Change of the peak ratio without the continuous loops", "small", changes[1], printed=changes[0])
    for plant in ("roll_single_track", "two_track", "full_vehicle"):
        results = both(plant=plant)
        lifts = any("wheel_lift" in result.events for result in results)
        yield Check(f"With control, on `{plant}`", "stays down", _outcome(results[1]), "", _outcome(results[0]), lifts)
    bare = run("curve-entry", plant="full_vehicle", controllers=[])
    outcome, stays_up = _outcome(bare), "rolled_over" not in bare.events
    yield Check("Without control, on `full_vehicle`", "rolls over", outcome, printed=outcome, differs=stays_up)


def checks(reference: Path | None) -> Iterator[Check]:
    yield from _curve_entry()
    for speed, theirs in ((60, "-1.348 ± 2.290j, -7.850, -9.119"), (100, "-1.436 ± 2.211j, -5.224 ± 1.067j")):
        poles = sorted((pole for pole in roll_model("truck", speed / 3.6).poles() if pole.imag >= 0), key=abs)
        yield Check(
            f"Eigenvalues at {speed} km/h",
            theirs,
            ", ".join(f"{pole.real:.3f}" + f" ± {pole.imag:.3f}j" * bool(pole.imag) for pole in poles),
        )
    model = roll_model("truck")
    yield Check(
        "Steady wheel lift",
        "4.460 m/s²",
        f"{model['ay', 'steer'].dcgain() / model['load_transfer_ratio', 'steer'].dcgain():.3f} m/s²",
    )
    entry = run("curve-entry", plant="roll_single_track", rollover=_PAPERS_LAWS)
    for figure, theirs, result in (
        (
            "Peak ratio for 5 deg in 2 s at 60 km/h, without control",
            "1.53",
            run("curve-entry", plant="roll_single_track", controllers=[]),
        ),
        ("The same with emergency steering and braking alone: k_R 0.5 rad, threshold 0.9, 4 m/s²", "0.97", entry),
    ):
        yield Check(figure, theirs, f"{result.metrics['max_load_transfer_ratio']:.2f}")
    for speed, height, theirs, remark in (
        (60, 1.15, "0.98", ""),
        (100, 1.15, "0.56", "0.56 with q in steps of 0.01 s"),
        (100, 1.53, "0.33", ""),
    ):
        point = {
            "min_speed": speed / 3.6,
            "max_speed": speed / 3.6,
            "min_height": height,
            "max_height": height,
            "min_friction": 1,
        }
        gain = popov_test("truck", _PAPERS_LAWS, point).largest_gain
        yield Check(
            f"Largest k_R by Popov at {speed} km/h and h = {height} m, without the continuous loops",
            f"{theirs} rad",
            f"{gain:.2f} rad",
            remark,
        )
