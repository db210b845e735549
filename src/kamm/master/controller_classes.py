"""A controller that is given as a class, as from a notebook's cell. It becomes a file, and is then like any other.

Such a class often has no source that Python could find. So the file holds a copy of it, made by cloudpickle, with the
functions, classes and values that it uses as they are at that moment.
"""

import io
import marshal
import pickle
import sys
import threading
from contextlib import ExitStack
from functools import cache
from types import CodeType
from typing import Any

from kamm.errors import InputError
from kamm.master.models import laid_out
from kamm.packaging.own.controller import Controller
from kamm.packaging.own.source import COPY_MARK

_FILE = """{mark}
import pickle
import sys

if sys.version_info[:2] != {version}:
    raise RuntimeError("this copy of a class was made by Python %d.%d" % {version})


class {name}(pickle.loads({copy!r})):
    __doc__ = {doc!r}
    files = ()
"""
_REPEATABLE_MARSHAL = 2  # the bytes of later versions depend on reference counts
_made: set[str] = set()
_copying = threading.Lock()  # which modules cloudpickle copies is one setting for all threads


def is_controller(value: object) -> bool:
    return issubclass(value if isinstance(value, type) else type(value), Controller)


def _pickled(controller: type[Controller]) -> bytes:
    import cloudpickle

    class Copier(cloudpickle.Pickler):
        def reducer_override(self, thing: Any) -> Any:
            if isinstance(thing, CodeType):  # cloudpickle would drop the cell's name, which tracebacks need
                return marshal.loads, (marshal.dumps(thing, _REPEATABLE_MARSHAL),)
            recipe = super().reducer_override(thing)
            # Without the mark by which cloudpickle knows a class again, and would write the copy over the original.
            if isinstance(thing, type) and isinstance(recipe, tuple) and recipe[0].__name__.startswith("_make_skel"):
                return (recipe[0], (*recipe[1][:-2], None, None), *recipe[2:])
            return recipe

    homes = {each.__module__ for each in controller.__mro__ if issubclass(each, Controller) and each is not Controller}
    with _copying, ExitStack() as stack:
        # A class from a module is copied too, so that runs share nothing through that module.
        for name in (homes & sys.modules.keys()) - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        Copier(buffer := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(controller)
    return buffer.getvalue()


@cache
def _file(name: str, doc: str | None, copy: bytes) -> str:
    text = _FILE.format(mark=COPY_MARK, version=sys.version_info[:2], name=name, copy=copy, doc=doc)
    _made.add(path := str(laid_out({f"{name}.py": text.encode()}) / f"{name}.py"))
    return path


def is_class_file(path: object) -> bool:
    return isinstance(path, str) and path in _made


def class_file(controller: Any) -> str:
    """The path of a file that is named after the class, and lasts as long as this process."""
    if not isinstance(controller, type):
        name = type(controller).__name__
        raise InputError(f"give the class {name} itself, not {name}(): each run makes an object of its own")
    name = controller.__name__
    if not name.isidentifier():
        raise InputError(f"{name!r} cannot be the name of a controller's class")
    try:
        return _file(name, controller.__doc__, _pickled(controller))
    except (pickle.PicklingError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        raise InputError(
            f"{name} uses something that cannot be copied for a run ({error}); make that in its method `start`"
        ) from error
