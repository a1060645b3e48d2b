# SPDX-License-Identifier: GPL-3.0-or-later
"""A digest of a function that changes when its results may."""

import contextlib
import functools
import hashlib
import inspect
import sysconfig
import types
from typing import Any, Iterator

import numpy as np

_LIBRARIES = (sysconfig.get_path("stdlib"), "site-packages", "dist-packages")
_PLAIN = (bool, int, float, complex, str, bytes, type(None), np.generic)


def _is_the_users(value: Any) -> bool:
    if getattr(value, "__module__", None) == "__main__":
        return True
    try:
        return not any(folder in inspect.getfile(value) for folder in _LIBRARIES)
    except (TypeError, OSError):  # built in
        return False


def _names_in(code: types.CodeType) -> set[str]:
    inner = (_names_in(item) for item in code.co_consts if isinstance(item, types.CodeType))
    return set(code.co_names).union(*inner)


def _used_by(function: types.FunctionType) -> Iterator[Any]:
    """Its code, and what it reads: defaults, closure, globals, and the user's modules."""
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
    with contextlib.suppress(OSError):
        yield inspect.getsource(function)
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # not assigned yet
            yield cell.cell_contents
    names = sorted(_names_in(function.__code__))
    for value in map(function.__globals__.get, names):
        if isinstance(value, types.ModuleType) and _is_the_users(value):
            yield [vars(value).get(name) for name in names]
        else:
            yield value


def _parts_of(value: Any) -> Any:
    if isinstance(value, (tuple, list)):
        return value
    if isinstance(value, (set, frozenset)):
        return sorted(map(repr, value))
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, np.ndarray):
        return value.shape, value.tolist() if value.dtype.hasobject else value.tobytes()
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_consts, value.co_names
    if isinstance(value, functools.partial):
        return value.func, value.args, value.keywords
    if isinstance(value, types.MethodType):
        return value.__func__, value.__self__
    if isinstance(value, types.FunctionType) and _is_the_users(value):
        return list(_used_by(value))
    if isinstance(value, type) and _is_the_users(value):
        return [value.__bases__, *(item for name, item in vars(value).items()
                                   if callable(item) or not name.startswith("__"))]
    if isinstance(value, (type, types.ModuleType)):
        return [value.__name__]
    if hasattr(value, "state_dict"):  # a PyTorch module
        return type(value), value.state_dict()
    if hasattr(value, "detach"):  # and its tensors
        return [np.asarray(value.detach().cpu())]
    if _is_the_users(type(value)):
        return type(value), getattr(value, "__dict__", None)
    return [getattr(value, name, None) for name in ("__name__", "__wrapped__")]


def fingerprint(value: Any) -> str:
    """Covers the user's code that the value reaches, and the numbers, arrays and containers
    that this code names. Installed libraries, and files that it reads, are not covered."""
    digest, pending = hashlib.sha256(), [value]
    seen: dict[int, Any] = {}  # keeps each object alive, so that its id stays its own
    while pending:
        item = pending.pop()
        if isinstance(item, _PLAIN):
            digest.update(item if isinstance(item, bytes) else f"{item!r},".encode())
        elif isinstance(item, tuple) or id(item) not in seen:
            seen[id(item)] = item
            digest.update(b"(")
            pending.extend(_parts_of(item))
    return digest.hexdigest()[:16]
