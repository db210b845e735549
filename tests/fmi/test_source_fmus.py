"""Source FMUs: what they hold, and that compilers make of them an FMU with the bits of the native one."""

import platform
import re
import shutil
import subprocess
import sys
import zipfile
from ctypes import c_double
from importlib.util import find_spec
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmi.hosts import Instance, Unpacked, answers, unpack
from fmpy.validation import validate_fmu

import kamm
from benchmarks.cortex_m.emulation import emulated, missing_tools
from kamm.files.interfaces import NATIVE, component_names
from kamm.packaging.export import as_sources, component_files
from kamm.packaging.plain_c import words_in
from kamm.packaging.sources.program import ISO_C

HEADERS = Path(fmpy.__file__).with_name("c-code")
compiles = pytest.mark.skipif(sys.platform != "linux", reason="calls the compilers as on Linux")
HAS_FMA = sys.platform == "linux" and platform.machine() == "x86_64" and " fma " in Path("/proc/cpuinfo").read_text()
FMA = ["-mavx2", "-mfma"] if HAS_FMA else []


def source_of(fmu):
    [source] = (fmu.folder / "sources").iterdir()
    return source


def built(fmu, *command):
    """By default unoptimised, and then with no library but libc."""
    strict = ["cc", "-std=c99", "-pedantic-errors", "-O0", "-Wl,-z,defs"]
    fmu.binary().parent.mkdir(parents=True, exist_ok=True)
    command = [*(command or strict), "-shared", "-fPIC", f"-I{HEADERS}", source_of(fmu), "-o", fmu.binary()]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr[:3000]
    return fmu


def opened(path):
    return Unpacked(fmpy.extract(str(path), path.with_suffix("")))


def shaken(fmu, uri):
    """The outputs' bits while the inputs wander about their start values."""
    instance, chance = Instance(fmu, uri=uri).start(), np.random.default_rng(0)
    inputs = [each for each in fmu.description.modelVariables if each.causality == "input"]
    names, starts = [each.name for each in inputs], np.array([float(each.start) for each in inputs])
    trace = []
    for _ in range(40):
        values = starts * chance.uniform(0.9, 1.1, len(names)) + chance.uniform(0, 0.02, len(names))
        assert instance.exchange("SetReal", names, (c_double * len(names))(*values)) == 0
        trace.append(instance.run(0.02))
    return trace


def test_a_source_fmu_is_valid_and_holds_only_plain_c_with_the_vehicle(command, tmp_path):
    assert command("export", "abs", "--sources", "--vehicle", "van", "--set", "mass=1612.5", "--out", ".").status == 0
    assert validate_fmu(str(tmp_path / "abs.fmu")) == []
    assert not [name for name in zipfile.ZipFile(tmp_path / "abs.fmu").namelist() if re.match("binar|resour", name)]
    text = source_of(opened(tmp_path / "abs.fmu")).read_text()
    assert "1612.5, /* mass */" in text and not re.search("Python|__pyx|__attribute__", text)
    assert not words_in(text) & {"FILE", "fopen", "fread", "getenv", "dlopen", "pow"}


def test_the_headers_in_iso_c_have_all_that_the_kernels_take_from_their_twins():
    used = set().union(*(words_in(path.read_text()) for path in (NATIVE / "c").glob("kernel_*.c")))
    for twin in ("maths/lanes.h", "fmi/bulk.h"):
        offered = set(
            re.findall(r"^(?:KAMM_INLINE|static|#define) [^(\n]*?(\w+)\(", (NATIVE / "c" / twin).read_text(), re.M)
        )
        assert offered & used and offered & used <= words_in((ISO_C / Path(twin).name).read_text())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["mine.py"], "mine.py is written in Python"),
        (["abs", "--runtime", "python"], "cannot have the runtime 'python'"),
        (["abs", "--platform", "win64"], "has no binary"),
        (["braking", "--format", "ssp"], "SSP"),
        (["braking", "--set", "duration=0.1", "--set", "wiring.abs.vx.gain=1.02"], "cannot hold abs"),
    ],
)
def test_what_has_no_c_sources_is_refused(command, tmp_path, arguments, cause):
    outcome = command("export", *arguments, "--sources", "--out", "fmu")
    assert outcome.status == 2 and cause in outcome.err and not (tmp_path / "fmu").exists()


@pytest.mark.slow
@compiles
@pytest.mark.parametrize("name", component_names())
def test_every_component_is_c99_and_gives_the_native_bits(name, tmp_path):
    files = component_files(name, kamm.load_vehicle("van"))
    native, source = unpack(files, tmp_path / "native"), built(unpack(as_sources(files), tmp_path / "source"))
    assert shaken(source, None) == shaken(native, native.uri.encode())


@pytest.mark.slow
@compiles
def test_fmpy_compiles_it_and_kamm_runs_it_as_its_own_controller(tmp_path, host):
    [path] = kamm.export("abs", tmp_path, sources=True)
    subprocess.run([sys.executable, "-m", "fmpy", "compile", path], check=True, capture_output=True)
    compiled, own = (kamm.run("braking", controllers=[name], road={"mu_left": 0.3}) for name in (path, "abs"))
    assert own["abs_active_fl"].any() and np.array_equal(compiled["brake_pressure_fl"], own["brake_pressure_fl"])
    assert answers([host], [opened(path).job("rules", 20)]) == ["kept"]


@pytest.mark.slow
@compiles
@pytest.mark.parametrize(
    "compiler",
    [
        ["cc", "-O3", *FMA],
        pytest.param(
            [sys.executable, "-m", "ziglang", "cc", "-O1", "-g0", *FMA],
            marks=pytest.mark.skipif(not find_spec("ziglang"), reason="needs the cross extra"),
        ),
        pytest.param(["tcc"], marks=pytest.mark.skipif(not shutil.which("tcc"), reason="needs tcc")),
    ],
    ids=["gcc", "clang", "tcc"],
)
def test_a_closed_loop_gives_the_native_bits_where_the_compiler_could_fuse_operations(compiler, tmp_path):
    keys = {"road": {"mu_left": 0.4}, "inputs": {"steering_wheel_angle": [[0, 0], [1, 1]]}, "duration": 2}
    [source] = kamm.export_scenario("braking", tmp_path / "source", sources=True, **keys)
    [native] = kamm.export_scenario("braking", tmp_path / "native", formats="fmu", **keys)
    fmus = Instance(built(opened(source), *compiler), uri=b"").start(), Instance(opened(native)).start()
    ours, theirs = ([fmu.run(0.1) for _ in range(20)] for fmu in fmus)
    assert ours == theirs and len(set(ours)) == 20


@pytest.mark.slow
@compiles
def test_model_exchange_gives_the_native_bits_too(tmp_path):
    files = component_files("quarter_car", kamm.load_vehicle())
    fmus = unpack(files, tmp_path / "native"), built(unpack(as_sources(files), tmp_path / "source"))
    native, source = (fmpy.simulate_fmu(str(fmu.folder), fmi_type="ModelExchange", stop_time=0.2) for fmu in fmus)
    assert native.tobytes() == source.tobytes() and native[0].tolist()[1:] != native[-1].tolist()[1:]


@pytest.mark.slow
@compiles
def test_a_road_from_a_file_is_baked_in(command, tmp_path):
    along, across = np.arange(0, 30, 0.05), np.array([-2.0, 0, 2])
    heights = 0.02 * np.sin(along)[:, None] + 0.01 * across
    pytest.importorskip("pycrg").write(str(tmp_path / "road.crg"), heights, 0.05, across)
    for out, flags in (("native", []), ("source", ["--sources"])):
        outcome = command("export", "road_profile", "--set", "road.file=road.crg", "--out", out, *flags)
        assert outcome.status == 0, outcome.err
    heights = []
    for fmu in (opened(tmp_path / "native/road_profile.fmu"), built(opened(tmp_path / "source/road_profile.fmu"))):
        instance = Instance(fmu).start()
        heights.append(
            [(instance.set("x", 0.1 * k), instance.run(0.01), instance.get("road_height_fl")) for k in range(99)]
        )
    assert heights[0] == heights[1] and np.ptp([each[2] for each in heights[0]]) > 0.03


@pytest.mark.slow
@compiles
def test_fmus_with_prefixes_share_no_symbol(tmp_path):
    standard = shutil.copytree(HEADERS, tmp_path / "standard")
    # FMPy has changed this one line of the standard's header.
    (standard / "fmi2Functions.h").write_text(
        (HEADERS / "fmi2Functions.h")
        .read_text()
        .replace(
            "#define fmi2FullName(name) name",
            "#ifdef FMI2_FUNCTION_PREFIX\n#define PASTE(a, b) a##b\n#define JOIN(a, b) PASTE(a, b)\n"
            "#define fmi2FullName(name) JOIN(FMI2_FUNCTION_PREFIX, name)\n"
            "#else\n#define fmi2FullName(name) name\n#endif",
        )
    )
    source = source_of(opened(*kamm.export("arbiter", tmp_path, sources=True)))
    for headers, flags, prefix in (
        (standard, [], "arbiter_"),
        (standard, ["-DFMI2_FUNCTION_PREFIX=left_"], "left_"),
        (standard, ["-DFMI2_OVERRIDE_FUNCTION_PREFIX"], ""),
        (HEADERS, ["-DFMI2_FUNCTION_PREFIX=left_"], "left_"),
    ):
        subprocess.run(["cc", "-c", f"-I{headers}", *flags, source, "-o", tmp_path / "fmu.o"], check=True)
        listed = subprocess.run(["nm", "-gj", "--defined-only", tmp_path / "fmu.o"], capture_output=True, text=True)
        names = listed.stdout.split()
        assert len(names) >= 34 and all(name.startswith(f"{prefix}fmi2") for name in names)
    fast = subprocess.run(["cc", "-E", "-Ofast", f"-I{HEADERS}", source], capture_output=True, text=True)
    assert fast.returncode and "without -ffast-math" in fast.stderr


@pytest.mark.slow
@pytest.mark.skipif(bool(missing_tools()), reason="needs arm-none-eabi-gcc and qemu; see `make cortex-m`")
def test_a_controller_gives_the_native_bits_on_a_cortex_m7_without_an_operating_system(tmp_path):
    run = emulated("threshold_esc", "Cortex-M7", tmp_path)
    assert run.differing == 0 and run.flash < 256_000 and run.ram + run.stack < 64_000
