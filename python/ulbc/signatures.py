# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives the compiled classes Python signatures, help, and arguments as people type them."""

import ast
import inspect
import numbers
from typing import Any

from .arguments import real, whole
from .channels import channel_model
from .parameters import MEANINGS, UNITS


def _declared(kind: Any) -> list[tuple[inspect.Parameter, str]]:
    """Each parameter and its type, from the first line that pybind11 writes as a docstring."""
    function: Any = ast.parse(f"def {kind.__init__.__doc__.splitlines()[0]}: ...").body[0]
    arguments = function.args.args[1:]
    defaults = [ast.literal_eval(each) for each in function.args.defaults]
    defaults[:0] = [inspect.Parameter.empty] * (len(arguments) - len(defaults))
    return [(inspect.Parameter(each.arg, inspect.Parameter.POSITIONAL_OR_KEYWORD,
                               default=default), ast.unparse(each.annotation))
            for each, default in zip(arguments, defaults)]


def _converted(name: str, value: Any, declared_type: str) -> Any:
    if isinstance(value, str) and name in UNITS:
        return real(name, value, UNITS[name])
    if declared_type in ("int", "float") and not hasattr(value, "__float__"):
        raise TypeError(f"{name} must be a number, not {value!r}")
    is_integer = "int" in declared_type.lower() and "float" not in declared_type.lower()
    if is_integer and isinstance(value, numbers.Real):  # such as 1e4
        return whole(name, value, -2**63, 2**64 - 1)
    return value


def _fit_channel(arguments: dict[str, Any]) -> None:
    if isinstance(arguments["model"], str):
        arguments["model"] = channel_model(arguments["model"])
    if isinstance(arguments["model"], channel_model) and arguments.get("link") is not None:
        arguments["model"] = arguments["model"].for_link(arguments["link"])


def dress(kind: Any) -> None:
    compiled, declared = kind.__init__, _declared(kind)
    signature = inspect.Signature([parameter for parameter, _ in declared])
    types = {parameter.name: text for parameter, text in declared}

    def __init__(self: Any, *args: Any, **keywords: Any) -> None:
        try:
            given = signature.bind(*args, **keywords).arguments
        except TypeError as error:
            raise TypeError(f"{kind.__name__}{signature}: {error}") from None
        arguments = {name: _converted(name, value, types[name])
                     for name, value in given.items()}
        if "model" in arguments:
            _fit_channel(arguments)
        compiled(self, **arguments)

    own = inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    setattr(__init__, "__signature__",
            signature.replace(parameters=[own, *signature.parameters.values()]))
    kind.__init__, kind.__signature__ = __init__, signature
    kind.__doc__ += "\n" + "".join(
        f"\n{name}: {MEANINGS.get(f'{kind.__name__}.{name}') or MEANINGS[name]}"
        for name in types)
