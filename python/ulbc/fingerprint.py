# SPDX-License-Identifier: GPL-3.0-or-later
"""A digest of a function that changes when its results may, and is the same in any process."""

import argparse
import collections
import contextlib
import copyreg
import ctypes
import functools
import hashlib
import importlib.util
import os
import re
import sys
import sysconfig
import types
import warnings
import weakref
from typing import Any, Callable, Iterable, Iterator, Mapping, Optional

import numpy as np

from . import bytecode, tensors

#: A digest starts with one of these. One without, from an older release, covers less.
KNOWN, UNKNOWN = "2:", "unknown: "
#: An object that makes new parts whenever it is asked would have no end.
_MOST_PARTS = 20_000_000

_LIBRARY_FOLDERS = (sysconfig.get_path("stdlib"), "site-packages", "dist-packages")
#: An upgrade of these is no change of a detector. Of any other package, it is.
_PLATFORM = ("gnuradio", "numpy", "scipy", "torch")
_PLAIN = (bool, int, float, complex, str, type(None), type(...))
#: The modules whose objects hold no setting: locks, open files, logs and the like.
_INERT = ("_thread", "threading", "_io", "logging", "queue", "_queue", "tqdm.std",
          "concurrent.futures.thread", "torch.utils.hooks")
_TALLIES = (int, float, list, collections.deque)
#: Code that has these can read what it does not name.
_REFLECTION = {"getattr", "vars", "__dict__", "globals", "locals", "exec", "asdict", "astuple",
               "attrgetter", "__getattribute__"}
_READERS = {"load", "loadmat", "loadtxt", "fromfile", "load_file", "File"}
_WEIGHTS = (".npy", ".npz", ".mat", ".h5", ".pt", ".pth", ".pkl", ".safetensors", ".onnx")
_CODE = ("co_code", "co_names", "co_varnames", "co_freevars", "co_argcount",
         "co_kwonlyargcount", "co_exceptiontable")


def _is_a_library(name: Optional[str], file: Optional[str]) -> bool:
    if name == "__main__":
        return False
    return (str(name).partition(".")[0] in (*_PLATFORM, *sys.builtin_module_names)
            or any(folder in (file or "") for folder in _LIBRARY_FOLDERS))


def _file_of(module: Optional[str]) -> Optional[str]:
    return getattr(sys.modules.get(module or ""), "__file__", None)


def _is_the_users(function: Any) -> bool:
    return isinstance(function, types.FunctionType) and not _is_a_library(
        function.__globals__.get("__name__"), function.__globals__.get("__file__"))


def _contents(path: Optional[str]) -> Optional[bytes]:
    if not path or not os.path.isfile(path):
        return None
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.digest()


def _weights(name: str, folders: Iterable[str]) -> list[bytes]:
    """Of each file that the name may stand for, as a path can be built from parts."""
    paths = [os.path.expanduser(name), *(f"{folder}/{name}" for folder in folders)]
    if not (found := {digest for path in paths if (digest := _contents(path))}):
        raise ValueError(f"the file '{name}', which is not in a folder that it names")
    return sorted(found)


def _is_a_stock_ufunc(ufunc: np.ufunc) -> bool:
    """Any other hides its function, as that of np.frompyfunc does."""
    return any(getattr(module, "__dict__", {}).get(ufunc.__name__) is ufunc
               for name, module in list(sys.modules.items())
               if name.partition(".")[0] in ("numpy", "scipy"))


def _installed(module: Optional[str], name: str) -> list[Any]:
    """What stands for code that is not followed: compiled code, and that of libraries."""
    package, file = str(module).partition(".")[0], _file_of(module)
    if package in _PLATFORM or not file or (
            file.startswith(_LIBRARY_FOLDERS[0]) and "-packages" not in file):
        return [package, name]
    return [package, name, _contents(file),
            str(getattr(sys.modules.get(package), "__version__", ""))]


def _own_imports(function: types.FunctionType) -> Iterator[types.ModuleType]:
    """The user's modules that it imports when it is called."""
    for name, names, level in bytecode.imports_of(function.__code__):
        with contextlib.suppress(ImportError, ValueError):
            found = None if level else importlib.util.find_spec(name.partition(".")[0])
            if level or (found and not _is_a_library(found.name, found.origin)):
                yield __import__(name, function.__globals__, None, names, level)


class _Walk:
    """Lists all that a value reaches, but for the tallies, which it is given by name."""

    def __init__(self, tallies: Iterable[str] = ()) -> None:
        self.tallies = set(tallies)
        self.added_to: set[str] = set()
        self.read: set[str] = set()  #: the names that the user's code reads
        self.texts: set[str] = set()  #: any of these may be a name too
        self.read_by_bases: set[str] = set()
        #: Modules and the like, each with the names that were taken from it. They hold much
        #: that the detector does not use, such as the number of packets.
        self.spaces: list[tuple[Mapping[str, Any], set[str]]] = []

    def tokens(self, value: Any) -> Iterator[bytes]:
        pending = [value]
        seen: dict[int, tuple[int, Any]] = {}  # keeps each object, so that its id is its own
        for _ in range(_MOST_PARTS):
            if not pending and not (pending := self._newly_named()):
                yield from self._surroundings()
                return
            item = pending.pop()
            if type(item) in _PLAIN:
                yield f"{item!a},".encode()
            elif type(item) is bytes:
                yield from (b"%d:" % len(item), item)
            elif id(item) in seen:
                yield b"@%d," % seen[id(item)][0]
            else:
                if type(item) not in (tuple, frozenset, types.CodeType):  # shared by chance
                    seen[id(item)] = len(seen), item
                parts = self._parts_of(item)
                yield b"%d(" % len(parts)
                pending.extend(parts)
        raise ValueError(f"more than {_MOST_PARTS} values")

    def _newly_named(self) -> list[Any]:
        found = []
        for space, taken in self.spaces:
            names = space.keys() & (self.read | self.added_to | self.texts)
            if self.read & _REFLECTION:
                names = {name for name in space if not name.startswith("__")}
            found += self._variables({name: space[name] for name in names - taken})
            taken |= names
        return found

    def _surroundings(self) -> Iterator[bytes]:
        """The environment variables and the files of weights that it names."""
        if self.read & {"environ", "getenv"}:
            variables = {text: os.environ[text] for text in self.texts if text in os.environ}
            yield from (ascii(item).encode() for item in sorted(variables.items()))
            self.texts.update(variables.values())
        names = sorted(text for text in self.texts if text.endswith(_WEIGHTS))
        if names and self.read & _READERS:
            paths = {os.path.expanduser(text) for text in self.texts}
            paths |= {os.path.dirname(path) for path in paths if path.endswith(".py")}
            folders = list(filter(os.path.isdir, paths))
            for name in names:
                yield from _weights(name, folders)

    def _noted(self, parts: Iterable[Any]) -> list[Any]:
        """Values of the user's own, as opposed to the names that describe them."""
        parts = list(parts)
        self.texts.update(str(part) for part in parts if isinstance(part, (str, os.PathLike)))
        return parts

    def _variables(self, values: Mapping[str, Any]) -> list[Any]:
        kept = [name for name in sorted(values, key=str)
                if name not in self.tallies or type(values[name]) not in _TALLIES]
        return [*kept, *self._noted(values[name] for name in kept)]

    def _function(self, function: types.FunctionType) -> list[Any]:
        code, variables = function.__code__, {}
        for name, cell in zip(code.co_freevars, function.__closure__ or ()):
            with contextlib.suppress(ValueError):  # not assigned yet
                variables[name] = cell.cell_contents
        if not _is_the_users(function):
            if hasattr(function, "_torchdynamo_orig_callable"):  # the rest is the compiler's
                return ["compiled", function._torchdynamo_orig_callable]
            return [*_installed(function.__globals__.get("__name__"), code.co_name),
                    *self._variables(variables), getattr(function, "__wrapped__", None)]
        added_to, read = bytecode.uses_of(code)
        self.added_to |= added_to
        self.read |= read
        space, named = function.__globals__, bytecode.globals_of(code)
        if named & {"globals", "eval", "exec"}:  # a module's eval() is harmless
            self.read.add("globals")
            named |= {name for name in space if not name.startswith("_")}
        return [code, *self._noted(function.__defaults__ or ()), function.__kwdefaults__,
                *self._variables(variables), *self._variables(vars(function)),
                *self._variables({name: space[name] for name in named & space.keys()}),
                *_own_imports(function)]

    def _class(self, kind: type) -> list[Any]:
        members = dict(vars(kind))
        if _is_a_library(kind.__module__, _file_of(kind.__module__)):
            for member in members.values():
                if isinstance(member, types.FunctionType):
                    self.read_by_bases.update(member.__code__.co_names)
            # The user may have replaced a method.
            return [*_installed(kind.__module__, kind.__qualname__), *kind.__bases__,
                    *self._variables({name: member for name, member in members.items()
                                      if _is_the_users(member)})]
        compiled = not (_file_of(kind.__module__) or ".py").endswith(".py")
        return [*(_installed(kind.__module__, kind.__name__) if compiled else ()),
                type(kind), *kind.__bases__, *self._variables({
                    name: member for name, member in members.items() if name != "_abc_impl"
                    and (not name.startswith("__") or callable(member)
                         or isinstance(member, (staticmethod, classmethod)))})]

    def _module(self, module: types.ModuleType) -> list[Any]:
        file = getattr(module, "__file__", None)
        if _is_a_library(module.__name__, file) or not (file or ".py").endswith(".py"):
            return _installed(module.__name__, module.__name__)
        self.spaces.append((vars(module), set()))
        return []

    def _attributes(self, value: Any) -> list[Any]:
        found = dict(getattr(value, "__dict__", {}))
        for kind in type(value).__mro__:
            for name, slot in vars(kind).items() if "__slots__" in vars(kind) else ():
                if isinstance(slot, types.MemberDescriptorType):
                    with contextlib.suppress(AttributeError):  # not assigned yet
                        found[name] = slot.__get__(value)
        if "_forward_hooks" in found:  # PyTorch numbers its hooks through the whole process
            shared = vars(sys.modules.get("torch.nn.modules.module", types))
            found.update((name, shared[name]) for name in shared if "_global_forward" in name)
            found.update((name, list(hooks.values())) for name, hooks in list(found.items())
                         if re.match("_.*_hooks", name) and isinstance(hooks, dict))
        return [type(value), *self._variables(found)]

    def _object(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind.__module__ in _INERT and not hasattr(value, "getbuffer"):
            return []
        if isinstance(value, (argparse.Namespace, types.SimpleNamespace)):
            self.spaces.append((vars(value), set()))
            return [kind]
        if isinstance(value, np.ufunc) and not _is_a_stock_ufunc(value):
            raise ValueError(f"the ufunc '{value.__name__}'")
        if isinstance(value, ctypes.CDLL):
            return [value._name, _contents(value._name)]
        if isinstance(value, getattr(ctypes, "_CFuncPtr")):
            return [value.__name__, value._objects]
        if tensors.is_script(value):
            return tensors.script_contents(value)
        if hasattr(kind, "detach") and hasattr(kind, "cpu"):
            lazy = kind.__name__.startswith("Uninitialized")
            return [kind, str(getattr(value, "dtype", "")), lazy or tensors.as_array(value)]
        if hasattr(kind, "state_dict") and callable(value):  # a PyTorch module
            if "_orig_mod" in getattr(value, "_modules", ()):
                return ["compiled", value._orig_mod]
            return [*self._attributes(value), *value.state_dict().values()]
        own = not _is_a_library(kind.__module__, _file_of(kind.__module__))
        if "__wrapped__" in getattr(value, "__dict__", ()) and not own:
            return [kind, value.__wrapped__]  # a cache or a compiler
        if own and getattr(kind, "__new__") is object.__new__:
            return self._attributes(value)
        try:  # what pickle would keep: a constructor, its arguments, a state and items
            reducer = copyreg.dispatch_table.get(kind)
            recipe = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:
            raise ValueError(f"a {kind.__module__}.{kind.__qualname__}") from None
        if isinstance(recipe, str):
            return [kind, recipe]
        return [*(self._attributes(value) if own else [kind]), *recipe[:3],
                *(list(items or ()) for items in recipe[3:5])]

    def _parts_of(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in (tuple, list):
            return [kind.__name__, *self._noted(value)]
        if kind in (set, frozenset):
            return ["set", *self._noted(sorted(
                value, key=lambda item: re.sub("0x[0-9a-f]+", "", repr(item))))]
        if kind in (dict, types.MappingProxyType):
            return ["dict", *value, *self._noted(value.values())]
        if isinstance(value, (np.ndarray, np.generic)):
            array = np.asarray(value)
            return [kind, str(array.dtype), array.shape, getattr(value, "mask", None),
                    array.tolist() if array.dtype.hasobject else array.tobytes()]
        if isinstance(value, types.CodeType):
            return [value.co_consts, *(repr(getattr(value, name, None)) for name in _CODE)]
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if isinstance(value, types.BuiltinFunctionType):
            return [*_installed(value.__module__, value.__name__),
                    None if value.__module__ else value.__self__]
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, types.ModuleType):
            return self._module(value)
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        if kind in (staticmethod, classmethod):
            return [kind, value.__func__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if isinstance(value, weakref.ref):
            return [value()]
        if isinstance(value, os.PathLike):
            return [os.fspath(value)]
        return [] if value is os.environ else self._object(value)


class _Search(_Walk):
    """Passes over parts that cannot be looked into, and reads no files of weights."""

    def __init__(self, is_wanted: Callable[[Any], bool]) -> None:
        super().__init__()
        self.is_wanted, self.found = is_wanted, False

    def _surroundings(self) -> Iterator[bytes]:
        return iter(())

    def _parts_of(self, value: Any) -> list[Any]:
        try:
            self.found = self.is_wanted(value)
            return [] if self.found else super()._parts_of(value)
        except Exception:
            return []


def reaches(value: Any, is_wanted: Callable[[Any], bool]) -> bool:
    """Looks as far as a digest does."""
    search = _Search(is_wanted)
    with contextlib.suppress(Exception), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return any(search.found for _ in search.tokens(value))
    return False


def fingerprint(value: Any) -> str:
    """Covers the user's code that the value reaches, and all data that this code names.

    Counters and logs that are only ever added to are left out. If a part cannot be looked
    into, the result is UNKNOWN and a description of it.
    """
    digest, survey = hashlib.sha256(), _Walk()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            collections.deque(survey.tokens(value), 0)
            tallies = survey.added_to - survey.read - survey.texts - survey.read_by_bases
            for token in _Walk(() if survey.read & _REFLECTION else tallies).tokens(value):
                digest.update(token)
    except Exception as error:  # such a detector must still run
        return f"{UNKNOWN}{error}"
    return KNOWN + digest.hexdigest()[:16]
