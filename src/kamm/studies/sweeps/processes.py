"""Starting worker processes so that the user's script needs no `if __name__ == "__main__"` on any platform."""

import sys
from multiprocessing import get_context
from multiprocessing.context import BaseContext, SpawnContext, SpawnProcess
from types import ModuleType

FORKS = sys.platform == "linux"


class _Worker(SpawnProcess):
    def start(self) -> None:
        """A spawned process would run the script again to learn its classes. A job holds none of those."""
        script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            super().start()
        finally:
            sys.modules["__main__"] = script


class _Spawning(SpawnContext):
    Process = _Worker


def worker_context() -> BaseContext:
    """A forked worker starts at once, but only Linux can fork safely."""
    return get_context("fork") if FORKS else _Spawning()
