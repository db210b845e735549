"""The binaries that zig builds. Those for Linux and Windows are run; the one for macOS can only be looked at."""

import os
import platform
import re
import shutil
import struct
import subprocess
from importlib.util import find_spec

import fmpy
import pytest
from fmi.hosts import Unpacked, answers, build_host, unpack
from fmpy.validation import validate_fmu

from kamm.exchange.closed_loop import closed_loop_files
from kamm.exchange.layout import layout_of
from kamm.manoeuvres.loading import load_scenario
from kamm.packaging import cross

needs_zig = pytest.mark.skipif(not find_spec("ziglang"), reason="needs the cross extra")


def dump(option, binary):
    return subprocess.run(["objdump", option, binary], capture_output=True, text=True, check=True).stdout


@pytest.fixture(scope="module")
def portable(layout, tmp_path_factory):
    return unpack(
        closed_loop_files(layout, ["linux64", "win64"]), tmp_path_factory.mktemp("portable") / "Müller's café 車"
    )


def newest_glibc(binary):
    versions = re.findall(r"GLIBC_([\d.]+)", dump("-p", binary))
    return max(tuple(map(int, version.split("."))) for version in versions)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="is about glibc")
def test_the_default_export_needs_only_glibc_2_17(fmus):
    binary = fmus("abs").binary()
    assert newest_glibc(binary) <= (2, 17) and re.search(r"NEEDED\s+libdl.so.2", dump("-p", binary))


@pytest.mark.slow
@needs_zig
def test_the_linux_binary_needs_only_glibc_2_17_and_gives_the_same_bits(portable, fmus, host):
    headers = dump("-p", portable.binary("linux64"))
    assert newest_glibc(portable.binary("linux64")) <= (2, 17)
    assert set(re.findall(r"NEEDED\s+(\S+)", headers)) <= {
        "libc.so.6",
        "libm.so.6",
        "libdl.so.2",
        "libpthread.so.0",
        "ld-linux-x86-64.so.2",
    }
    ours, zigs, rules = answers(
        [host], [fmus("closed_loop").job("trace", 200), portable.job("trace", 200), portable.job("rules", 20)]
    )
    assert (zigs, rules) == (ours, "kept")


@pytest.mark.slow
@needs_zig
@pytest.mark.skipif(not shutil.which("wine"), reason="needs wine")
def test_the_windows_binary_gives_the_bits_of_linux_under_wine(portable, layout, fmus, host, tmp_path):
    assert all(
        re.fullmatch(r"kernel32|api-ms-win-crt-.*", name.lower())
        for name in re.findall(r"DLL Name: (.*)\.dll", dump("-p", portable.binary("win64")))
    )
    program = build_host([*cross.ZIG, "-target", "x86_64-windows-gnu"], tmp_path / "host.exe", "-g0", "-s")
    library = shutil.copy(portable.binary("win64"), tmp_path / "fmu.dll").name
    escaped, plain = "Z:" + portable.uri.removeprefix("file://"), f"Z:{portable.folder}/resources"
    paths = (escaped, escaped.replace(":", "%3A", 1), plain, plain.replace("/", "\\"), f"{escaped}/")
    uris = [scheme + path for scheme in ("file:///", "file:/", "file://localhost/", "") for path in paths] + [
        f"file://{escaped}",
        f"file://{plain}",
        f"file:////{escaped}",
    ]
    jobs = [
        portable.job("trace", 200, uri=uris[0], binary=library),
        portable.job("rules", 20, uri=uris[0], binary=library),
    ]
    # A gain on an input makes the ABS an FMU of its own inside the closed loop.
    with_guest = layout_of(load_scenario("braking", duration=1, wiring={"abs": {"vx": {"gain": 1.02}}}), "nested")
    nested = unpack(closed_loop_files(with_guest, ["linux64", "win64"]), tmp_path / "Müller's café 車")
    outer = shutil.copy(nested.binary("win64"), tmp_path / "nested.dll").name
    jobs.append(nested.job("trace", 50, uri=nested.uri.replace("file://", "file:///Z:"), binary=outer))
    jobs += [portable.job("attempt", 1, uri=uri, binary=library) for uri in uris]
    in_place = unpack(closed_loop_files(layout, ["win64"]), tmp_path / "unpacked")
    jobs.append(in_place.job("trace", 200, uri="file:///", binary="unpacked/binaries/win64/closed_loop.dll"))
    environment = os.environ | {
        "WINEPREFIX": str(cross.cache_folder() / "wine-for-tests"),
        "WINEDEBUG": "-all",
        "LC_ALL": "C.UTF-8",
    }
    windows, rules, inside, *found, unguided = answers(["wine", program], jobs, cwd=tmp_path, env=environment)
    assert [windows, inside] == answers([host], [fmus("closed_loop").job("trace", 200), nested.job("trace", 50)])
    assert unguided == windows
    assert rules == "kept" and dict(zip(uris, found, strict=True)) == dict.fromkeys(uris, "taken")


@pytest.mark.slow
@needs_zig
def test_one_fmu_holds_all_three_platforms(command, tmp_path):
    assert command("export", "abs", "--platform", "linux64,win64,darwin64", "--out", tmp_path).status == 0
    path = str(tmp_path / "abs.fmu")
    assert validate_fmu(path) == [] and sorted(fmpy.supported_platforms(path)) == ["darwin64", "linux64", "win64"]
    braking = {"brake_pedal_pressure": 1.6e7, "brake_pressure_fl": 6e6, "wheel_speed_fl": 52}
    assert fmpy.simulate_fmu(path, stop_time=0.1, start_values=braking)["abs_active_fl"][-1] == 1
    mac = Unpacked(fmpy.extract(path, tmp_path / "abs")).binary("darwin64").read_bytes()
    assert struct.unpack_from(">II", mac) == (0xCAFEBABE, 2)
    for place, processor in enumerate((0x01000007, 0x0100000C)):  # x86-64 and arm64
        named, _, start, size, _ = struct.unpack_from(">5I", mac, 8 + 20 * place)
        assert struct.unpack_from("<II", mac, start) == (0xFEEDFACF, processor) and named == processor
        assert (
            len(set(re.findall(rb"\0_fmi2[A-Za-z]{5,}(?=\0)", mac[start : start + size]))) == 44
            and b"\0_Py" not in mac[start : start + size]
        )


@pytest.mark.slow
@needs_zig
def test_zig_builds_no_runtime_library_for_an_export(command, monkeypatch, tmp_path):
    """Those are what would make the first export take minutes."""
    for name in ("KAMM_CACHE", "ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    assert command("export", "arbiter", "--platform", "linux64,win64,darwin64", "--out", tmp_path).status == 0
    built = [path.name for path in tmp_path.glob("ZIG_*/**/*") if path.is_file()]
    assert built and not [name for name in built if re.search(r"compiler_rt|mingw|ubsan|zigc", name)]


def test_without_the_extra_another_platform_asks_for_it(command, monkeypatch, tmp_path):
    monkeypatch.setattr(cross, "_zig_version", lambda: None)
    outcome = command("export", "abs", "--platform", "linux64,win64", "--out", "fmu")
    assert outcome.status == 2 and "kamm[cross]" in outcome.err and not (tmp_path / "fmu").exists()
    assert command("export", "abs", "--platform", cross.HOST, "--out", "fmu").status == 0


def test_a_misspelt_platform_gets_the_nearest(command):
    outcome = command("export", "abs", "--platform", "win46", "--out", "fmu")
    assert outcome.status == 2 and "did you mean 'win64'" in outcome.err
