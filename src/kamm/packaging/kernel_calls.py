"""A compiled kernel, called from Python. A copy travels in every Python FMU.

It goes through ctypes, so it fits any Python version, and needs neither Kamm nor NumPy.
"""

import ctypes
import sys
from ctypes import byref, c_char_p, c_double, c_int, c_size_t, c_uint, c_void_p
from pathlib import Path
from typing import Any

LIBRARY_FILE = "components" + {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
Logger = ctypes.CFUNCTYPE(None, c_void_p, c_char_p, c_int, c_char_p, c_char_p)
_WARNING = 1


class Refusal(RuntimeError):
    """A call that an FMU does not take. Its message says all, so it needs no traceback."""


class Kernel:
    """`folder` holds the FMU's resources, and by default the library too."""

    def __init__(self, name: str, folder: Path, library: Path | None = None) -> None:
        guid = (folder / "kamm.txt").read_bytes().split()[3]
        self.warnings: list[str] = []
        self._messages: list[bytes] = []
        keep = self._messages.append
        self._logger = Logger(lambda _environment, _name, _status, _category, text: keep(text))
        self._callbacks = (c_void_p * 5)(ctypes.cast(self._logger, c_void_p))
        self._library = ctypes.CDLL(str(library or folder / LIBRARY_FILE))
        self._library.fmi2Instantiate.restype = c_void_p
        address = folder.as_uri().encode()
        self._instance = c_void_p(
            self._library.fmi2Instantiate(name.encode(errors="replace"), 1, guid, address, self._callbacks, 0, 0)
        )
        if not self._instance:
            raise Refusal(self._take_messages())

    def __del__(self) -> None:
        if getattr(self, "_instance", None):
            self._library.fmi2FreeInstance(self._instance)

    def _take_messages(self) -> str:
        text = b"; ".join(self._messages).decode(errors="replace").replace("%%", "%")
        self._messages.clear()
        return text

    def check(self, status: int) -> None:
        if status > _WARNING:
            raise Refusal(self._take_messages())
        if status == _WARNING:
            self.warnings.append(self._take_messages())

    def addresses(self, *functions: str) -> list[int | None]:
        """Of the instance and of these functions, for compiled code that calls them itself."""
        found = (ctypes.cast(getattr(self._library, function), c_void_p) for function in functions)
        return [pointer.value for pointer in (self._instance, *found)]

    def _call(self, function: str, *arguments: Any) -> None:
        self.check(getattr(self._library, function)(self._instance, *arguments))

    def _get(self, function: str, kind: Any, references: list[int]) -> list[Any]:
        values = (kind * len(references))()
        self._call(function, (c_uint * len(references))(*references), c_size_t(len(references)), values)
        return list(values)

    def _set(self, function: str, kind: Any, references: list[int], values: list[Any]) -> None:
        self._call(
            function, (c_uint * len(references))(*references), c_size_t(len(references)), (kind * len(values))(*values)
        )

    def setup_experiment(
        self, start_time: float, stop_time: float | None = None, tolerance: float | None = None
    ) -> None:
        stop = (int(stop_time is not None), c_double(stop_time or 0))
        self._call("fmi2SetupExperiment", 0, c_double(0), c_double(start_time), *stop)

    def enter_initialization_mode(self) -> None:
        self._call("fmi2EnterInitializationMode")

    def exit_initialization_mode(self) -> None:
        self._call("fmi2ExitInitializationMode")

    def do_step(self, current_time: float, step_size: float) -> bool:
        self._call("fmi2DoStep", c_double(current_time), c_double(step_size), 1)
        return True

    def terminate(self) -> None:
        self._call("fmi2Terminate")

    def get_real(self, vrs: list[int]) -> list[float]:
        return self._get("fmi2GetReal", c_double, vrs)

    def get_integer(self, vrs: list[int]) -> list[int]:
        return self._get("fmi2GetInteger", c_int, vrs)

    def get_boolean(self, vrs: list[int]) -> list[bool]:
        return [bool(value) for value in self._get("fmi2GetBoolean", c_int, vrs)]

    def set_real(self, vrs: list[int], values: list[float]) -> None:
        self._set("fmi2SetReal", c_double, vrs, values)

    def set_integer(self, vrs: list[int], values: list[int]) -> None:
        self._set("fmi2SetInteger", c_int, vrs, values)

    def set_boolean(self, vrs: list[int], values: list[bool]) -> None:
        self._set("fmi2SetBoolean", c_int, vrs, values)

    def saved(self) -> dict[str, str]:
        state, size = c_void_p(), c_size_t()
        self._call("fmi2GetFMUstate", byref(state))
        self._call("fmi2SerializedFMUstateSize", state, byref(size))
        buffer = ctypes.create_string_buffer(size.value)
        self._call("fmi2SerializeFMUstate", state, buffer, size)
        self._call("fmi2FreeFMUstate", byref(state))
        return {"kernel": buffer.raw.hex()}

    def restore(self, saved: dict[str, str]) -> None:
        state, data = c_void_p(), bytes.fromhex(saved["kernel"])
        self._call("fmi2DeSerializeFMUstate", data, c_size_t(len(data)), byref(state))
        self._call("fmi2SetFMUstate", state)
        self._call("fmi2FreeFMUstate", byref(state))
