"""What the build makes of Cython's C, and the kernels that it refuses."""

import ctypes
import subprocess
import sys

import pytest

from kamm.packaging import build
from kamm.packaging.plain_c import words_in
from kamm.packaging.toolchain import BuildError

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="calls cc")]


def translated(folder, text):
    (folder / "sample.pyx").write_text(text)
    build.translate(folder / "sample.pyx", [folder], folder / "sample.c")
    return (folder / "sample.c").read_text()


def test_a_module_runs_unoptimised_without_python_or_libm(tmp_path):
    text = translated(
        tmp_path,
        "cdef inline double never_called(double x) noexcept nogil:\n    return x\n"
        "cdef public double powers(double x, long n) noexcept nogil:\n    return (x + (x - 1) ** 2) ** 2 + n ** 3\n"
        'cdef public const char* words() noexcept nogil:\n    return "pow(a, 2.0) /* b */ __pyx_v_c PyObject"\n',
    )
    assert not any("never_called" in word for word in words_in(text))
    flags = ["-shared", "-fPIC", "-O0", "-fno-builtin", "-Wl,-z,defs", f"-I{__file__.rsplit('/', 3)[0]}/cython"]
    subprocess.run(["cc", *flags, tmp_path / "sample.c", "-o", tmp_path / "sample.so"], check=True)
    library = ctypes.CDLL(str(tmp_path / "sample.so"))
    library.powers.restype, library.words.restype = ctypes.c_double, ctypes.c_char_p
    assert library.powers(ctypes.c_double(3), ctypes.c_long(2)) == 57
    assert library.words() == b"pow(a, 2.0) /* b */ __pyx_v_c PyObject"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("cdef public double f(double x):\n    return len(str(x))\n", "f needs Python"),
        ("cdef double k = 2\ncdef public double f(double x) noexcept nogil:\n    return k * x\n", "module-level"),
    ],
)
def test_what_only_python_could_run_is_refused(tmp_path, text, cause):
    with pytest.raises(BuildError, match=cause):
        translated(tmp_path, text)
