"""Kamm: a chassis-control laboratory made of FMUs.

The public names load on first use, so that importing the package costs nothing.
"""

from importlib import import_module

TYPE_CHECKING = False  # without importing typing, during which Ctrl-C would print a traceback

__version__ = "0.1.0"

_HOMES = {
    "Controller": "kamm.packaging.own.controller",
    "Findings": "kamm.studies.stress.findings",
    "Fit": "kamm.analysis.fitting.outcome",
    "InputError": "kamm.errors",
    "KammError": "kamm.errors",
    "Log": "kamm.files.logs.log",
    "Result": "kamm.master.result",
    "Signal": "kamm.packaging.own.controller",
    "Simulation": "kamm.master.simulation",
    "SimulationError": "kamm.errors",
    "Tuning": "kamm.studies.tuning.outcome",
    "Tyre": "kamm.files.tyres",
    "Vehicle": "kamm.files.vehicles",
    "allocation_study": "kamm.studies.allocation.study",
    "animate": "kamm.notebook.plotting",
    "compare": "kamm.studies.comparison.comparison",
    "describe": "kamm.report.descriptions",
    "design_driver": "kamm.analysis.cornering.crossover",
    "design_rollover": "kamm.analysis.rollover.design",
    "drift_attraction": "kamm.analysis.cornering.attraction",
    "drift_maps": "kamm.analysis.cornering.drift_maps",
    "environment": "kamm.studies.learning.environment",
    "equilibrium": "kamm.analysis.cornering.equilibria",
    "export": "kamm.packaging.export",
    "export_scenario": "kamm.exchange.export",
    "fit": "kamm.analysis.fitting.fit",
    "handling": "kamm.analysis.cornering.handling",
    "handling_diagram": "kamm.analysis.cornering.equilibria",
    "friction_study": "kamm.studies.friction.study",
    "ggv_diagram": "kamm.analysis.cornering.envelope",
    "load_tyre": "kamm.files.tyres",
    "load_vehicle": "kamm.files.vehicles",
    "observe": "kamm.analysis.logs.observation",
    "parameter_region": "kamm.analysis.rollover.design",
    "phase_plane": "kamm.analysis.cornering.phase_plane",
    "plot": "kamm.notebook.plotting",
    "popov_test": "kamm.analysis.rollover.design",
    "read_log": "kamm.files.logs.log",
    "replay": "kamm.analysis.logs.replay",
    "roll_model": "kamm.analysis.rollover.loops",
    "rollover_bounds": "kamm.analysis.rollover.design",
    "rollover_schedule": "kamm.analysis.rollover.schedule",
    "root_locus": "kamm.analysis.cornering.root_locus",
    "run": "kamm.manoeuvres.runs",
    "save": "kamm.report.result_files",
    "start": "kamm.manoeuvres.runs",
    "stress": "kamm.studies.stress.stress",
    "sweep": "kamm.studies.sweeps.sweep",
    "tune": "kamm.studies.tuning.tune",
    "tyre_forces": "kamm.analysis.tyres",
    "yaw_moment_diagram": "kamm.analysis.cornering.yaw_moments",
    "zero_dynamics": "kamm.analysis.cornering.zero_dynamics",
}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from kamm.analysis.cornering.attraction import drift_attraction as drift_attraction
    from kamm.analysis.cornering.crossover import design_driver as design_driver
    from kamm.analysis.cornering.drift_maps import drift_maps as drift_maps
    from kamm.analysis.cornering.envelope import ggv_diagram as ggv_diagram
    from kamm.analysis.cornering.equilibria import equilibrium as equilibrium
    from kamm.analysis.cornering.equilibria import handling_diagram as handling_diagram
    from kamm.analysis.cornering.handling import handling as handling
    from kamm.analysis.cornering.phase_plane import phase_plane as phase_plane
    from kamm.analysis.cornering.root_locus import root_locus as root_locus
    from kamm.analysis.cornering.yaw_moments import yaw_moment_diagram as yaw_moment_diagram
    from kamm.analysis.cornering.zero_dynamics import zero_dynamics as zero_dynamics
    from kamm.analysis.fitting.fit import fit as fit
    from kamm.analysis.fitting.outcome import Fit as Fit
    from kamm.analysis.logs.observation import observe as observe
    from kamm.analysis.logs.replay import replay as replay
    from kamm.analysis.rollover.design import design_rollover as design_rollover
    from kamm.analysis.rollover.design import parameter_region as parameter_region
    from kamm.analysis.rollover.design import popov_test as popov_test
    from kamm.analysis.rollover.design import rollover_bounds as rollover_bounds
    from kamm.analysis.rollover.loops import roll_model as roll_model
    from kamm.analysis.rollover.schedule import rollover_schedule as rollover_schedule
    from kamm.analysis.tyres import tyre_forces as tyre_forces
    from kamm.errors import InputError as InputError
    from kamm.errors import KammError as KammError
    from kamm.errors import SimulationError as SimulationError
    from kamm.exchange.export import export_scenario as export_scenario
    from kamm.files.logs.log import Log as Log
    from kamm.files.logs.log import read_log as read_log
    from kamm.files.tyres import Tyre as Tyre
    from kamm.files.tyres import load_tyre as load_tyre
    from kamm.files.vehicles import Vehicle as Vehicle
    from kamm.files.vehicles import load_vehicle as load_vehicle
    from kamm.manoeuvres.runs import run as run
    from kamm.manoeuvres.runs import start as start
    from kamm.master.result import Result as Result
    from kamm.master.simulation import Simulation as Simulation
    from kamm.notebook.plotting import animate as animate
    from kamm.notebook.plotting import plot as plot
    from kamm.packaging.export import export as export
    from kamm.packaging.own.controller import Controller as Controller
    from kamm.packaging.own.controller import Signal as Signal
    from kamm.report.descriptions import describe as describe
    from kamm.report.result_files import save as save
    from kamm.studies.allocation.study import allocation_study as allocation_study
    from kamm.studies.comparison.comparison import compare as compare
    from kamm.studies.friction.study import friction_study as friction_study
    from kamm.studies.learning.environment import environment as environment
    from kamm.studies.stress.findings import Findings as Findings
    from kamm.studies.stress.stress import stress as stress
    from kamm.studies.sweeps.sweep import sweep as sweep
    from kamm.studies.tuning.outcome import Tuning as Tuning
    from kamm.studies.tuning.tune import tune as tune


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        hint = "" if name.startswith("_") else import_module("kamm.errors").nearest(name, _HOMES)
        raise AttributeError(f"module 'kamm' has no attribute '{name}'{hint}")
    thing = getattr(import_module(_HOMES[name]), name)
    return globals().setdefault(name, thing if isinstance(thing, type) else import_module("kamm.calls").public(thing))


def __dir__() -> list[str]:
    return __all__
