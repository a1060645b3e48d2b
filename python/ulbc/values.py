# SPDX-License-Identifier: GPL-3.0-or-later
"""Objects that compare, print, copy and pickle by the arguments that they were made with."""

import functools
import inspect
from typing import Any

from . import ulbc_python as native


class Value:
    def arguments(self) -> dict[str, Any]:
        """The keyword arguments that make this object again."""
        raise NotImplementedError

    def _identity(self) -> dict[str, Any]:
        """The arguments as they took effect."""
        return {name: getattr(self, name) for name in self.arguments()}

    def __eq__(self, other: Any) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(repr(self._identity()))

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(type(self), **self.arguments()), ()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(_changed(self, self.arguments()))})"


def _changed(instance: Any, arguments: dict[str, Any]) -> list[str]:
    defaults = inspect.signature(type(instance)).parameters
    return [f"{name}=array{value.shape}" if hasattr(value, "shape") else f"{name}={value!r}"
            for name, value in arguments.items()
            if hasattr(value, "shape")
            or value != getattr(defaults.get(name), "default", None)]


def _describe_link(link: native.link_config) -> str:
    rest = link.arguments()
    text = "{}x{}, {:g} MHz, {}, rate {}".format(
        *map(rest.pop, ("tx", "rx", "bandwidth", "modulation", "rate")))
    return ", ".join([text, *_changed(link, rest)])


def _interferer_arguments(interferer: native.interferer) -> dict[str, Any]:
    return {name: getattr(interferer, name)
            for name in inspect.signature(native.interferer).parameters}


def make_native_values() -> None:
    """The compiled classes cannot inherit from Value, so they borrow its methods."""
    for kind in (native.link_config, native.interferer):
        for name in ("_identity", "__eq__", "__hash__", "__reduce__", "__repr__"):
            setattr(kind, name, getattr(Value, name))
    setattr(native.link_config, "__repr__", _describe_link)
    setattr(native.interferer, "arguments", _interferer_arguments)
