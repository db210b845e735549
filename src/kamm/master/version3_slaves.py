"""Instantiating an FMU of FMI 3.0, behind the adapter that gives it the shape of FMI 2.0."""

import os
from contextlib import chdir, nullcontext
from pathlib import Path
from typing import Any

from kamm._native.logbook import LOGGER
from kamm._native.version3 import Slave3
from kamm.master.descriptions import adapted_variables, binary_of
from kamm.master.models import Model
from kamm.master.python_fmus import own_modules, uses_pythonfmu


def version3_slave(model: Model, folder: Path, logbook_address: int) -> Any:
    """`folder` holds the FMU, or a copy of it."""
    description, resources, in_python = model.description, folder / "resources", uses_pythonfmu(folder)
    binary = folder / binary_of(description)
    with chdir(binary.parent):  # some look there for the libraries that they need
        slave = Slave3(os.fsencode(binary), adapted_variables(description))
    name, token = model.name.encode(errors="replace"), (description.guid or "").encode()
    with own_modules(resources) if in_python else nullcontext():
        slave.instantiate(name, token, os.fsencode(f"{resources}{os.sep}"), LOGGER, logbook_address)
    if not slave.component:
        raise OSError("fmi3InstantiateCoSimulation failed, and gave no reason")
    if in_python:
        from kamm.packaging.kernel_slave import release_before_exit

        release_before_exit(resources)
    return slave
