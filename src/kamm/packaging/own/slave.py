"""The class that pythonfmu calls inside the FMU of a user's controller. It needs NumPy there, but not Kamm."""

from pathlib import Path

from kamm.packaging.kernel_slave import KernelSlave
from kamm.packaging.own.cycles import Cycles


class ControllerSlave(KernelSlave):
    def make_model(self, folder: Path) -> Cycles:
        return Cycles(self.instance_name, folder)

    def explained(self, error: BaseException) -> str:
        return str(self.model.explained(error))
