"""Running exports in hosts that we did not write: fmpy, libcosim and ecos."""

import shutil
import subprocess
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.ssp.simulation import simulate_ssp

from kamm.exchange.closed_loop import closed_loop_files
from kamm.exchange.layout import layout_of
from kamm.manoeuvres.loading import load_scenario
from kamm.packaging.export import archive

STEP = 0.001
ECOS_CONFIG = """<ecos:CsvConfig xmlns:ecos="http://github.com/Ecos-platform/libecos/resources/schema/CsvConfig">
<ecos:components><ecos:component name="{}">{}</ecos:component></ecos:components></ecos:CsvConfig>"""


def in_libcosim(path, component, names, stop_time):
    """The signals after each step."""
    pytest.importorskip("libcosimpy")
    from libcosimpy.CosimEnums import CosimVariableType
    from libcosimpy.CosimExecution import CosimExecution
    from libcosimpy.CosimLogging import CosimLogLevel, log_output_level
    from libcosimpy.CosimObserver import CosimObserver
    from libcosimpy.CosimSlave import CosimLocalSlave

    log_output_level(CosimLogLevel.ERROR)
    if path.suffix == ".ssp":
        execution = CosimExecution.from_ssp_file(str(path))  # the package gives the step
    else:
        execution = CosimExecution.from_step_size(round(STEP * 1e9))
        execution.add_local_slave(CosimLocalSlave(str(path), component))
    slave, steps = execution.slave_index_from_instance_name(component), round(stop_time / STEP)
    references = {variable.name.decode(): variable.reference for variable in execution.slave_variables(slave)}
    observer = CosimObserver.create_time_series(steps + 1)
    execution.add_observer(observer)
    for name in names:
        observer.start_time_series(slave, references[name], CosimVariableType.REAL)
    assert execution.step(steps)
    return {name: np.array(observer.time_series_real_samples(slave, references[name], 1, steps)[2]) for name in names}


def in_ecos(path, component, names, stop_time):
    """The program holds no Python. It prints six decimals, and leaves out its last step."""
    folder = path.parent
    if not (program := folder / "ecos").exists():
        shutil.copy(Path(pytest.importorskip("ecospy").__file__).with_name("binaries") / "ecos", program)
        program.chmod(0o755)
    options = ["--path", path, "--stepSize", str(STEP), "--stopTime", str(stop_time + 2 * STEP), "--noParallel"]
    if path.suffix == ".ssp":
        (folder / "log.xml").write_text(
            ECOS_CONFIG.format(component, "".join(f'<ecos:variable name="{name}"/>' for name in names))
        )
        options += ["--csvConfig", folder / "log.xml"]
    done = subprocess.run([program, "simulate", *options], cwd=folder, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0 and "[error]" not in done.stdout, done.stdout + done.stderr
    head, _, *rows = path.with_suffix(".csv").read_text().splitlines()
    columns = [name.partition("::")[2].partition("[")[0] for name in head.split(",")]
    table = np.loadtxt(
        rows[: round(stop_time / STEP)], delimiter=",", usecols=[columns.index(name) for name in names], ndmin=2
    )
    return dict(zip(names, table.T, strict=True))


def in_fmpy(path, component, names, stop_time):
    """A package only. It passes no signals during initialisation, and zeros in the first step."""
    rows = simulate_ssp(str(path), stop_time=stop_time, step_size=STEP)
    return {name: rows[f"{component}.{name}"] for name in names}


def closed_loop(folder, scenario, **keys):
    (path := folder / "loop.fmu").write_bytes(
        archive(closed_loop_files(layout_of(load_scenario(scenario, **keys), "loop")), compress=False)
    )
    return str(path)


def assert_repeats(path, result, **options):
    """At about 40 times, up to the FMU's own stop time."""
    trace = fmpy.simulate_fmu(
        str(path), output_interval=result["time"][len(result["time"]) // 40 + 1], validate=False, **options
    )
    rows = np.searchsorted(result["time"], trace["time"] - 1e-9)
    np.testing.assert_allclose(trace["time"], result["time"][rows], atol=1e-9)
    assert rows[-1] == len(result["time"]) - 1 and len(trace.dtype.names) > 5
    for name in trace.dtype.names[1:]:
        np.testing.assert_array_equal(trace[name], result[name][rows], name)
