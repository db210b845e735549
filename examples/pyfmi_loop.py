"""An ABS stop in PyFMI's master, on a road that turns wet after one second. It needs PyFMI, but not Kamm.

kamm export road two_track friction_estimator abs --out fmu
python pyfmi_loop.py fmu
"""

import sys
from pathlib import Path

from pyfmi import Master, load_fmu
from pyfmi.fmi import FMI2_INPUT, FMI2_OUTPUT

STEP = 0.001
PEDAL, RISE_TIME = 160e5, 0.1

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "fmu")
parts = [
    load_fmu(str(folder / f"{name}.fmu"), kind="CS") for name in ("road", "two_track", "friction_estimator", "abs")
]
road, car = parts[:2]
car.set("initial_speed", 100 / 3.6)

# Signals of the same name belong together.
sources = {name: part for part in parts for name in part.get_model_variables(causality=FMI2_OUTPUT)}
inputs = [(part, name) for part in parts for name in part.get_model_variables(causality=FMI2_INPUT)]
master = Master(parts, [(sources[name], name, part, name) for part, name in inputs if name in sources])
pedals = [(part, name) for part, name in inputs if name == "brake_pedal_pressure"]
driver = (pedals, lambda time: [PEDAL * min(time / RISE_TIME, 1)] * len(pedals))

options = master.simulate_options()
options.update(step_size=STEP, result_handling=None)
master.simulate(0, 1, driver, options)
road.set(["mu_left", "mu_right"], [0.6, 0.6])  # tunable, so they may change while it runs
options["initialize"] = False
master.simulate(1, 5, driver, options)

print(f"Algebraic loops: {master.algebraic_loops}")
print(f"Stopping distance: {car.get('distance')[0]:.2f} m")
