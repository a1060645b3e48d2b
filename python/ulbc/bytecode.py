# SPDX-License-Identifier: GPL-3.0-or-later
"""What Python code does with the names in it. It needs no source, which a notebook lacks."""

import dis
import types
from typing import Any, Iterator, Sequence

_LOADS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_CLASSDEREF", "LOAD_ATTR",
          "LOAD_METHOD", "LOAD_SUPER_ATTR", "IMPORT_FROM")
_SWAPS, _COPIES = ("SWAP", "ROT_TWO"), ("COPY", "DUP_TOP")


def _listings(code: types.CodeType) -> Iterator[list[dis.Instruction]]:
    """Its own, and those of the functions and comprehensions in it."""
    yield [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _listings(constant)


def globals_of(code: types.CodeType) -> set[str]:
    return {step.argval for listing in _listings(code) for step in listing
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}


def imports_of(code: types.CodeType) -> Iterator[tuple[str, Any, int]]:
    """The name, the list after `from` and the level of each import statement."""
    for listing in _listings(code):
        for level, names, step in zip(listing, listing[1:], listing[2:]):
            if step.opname == "IMPORT_NAME":
                yield step.argval, names.argval, level.argval


def _is_a_tally(name: str, after: Sequence[dis.Instruction]) -> bool:
    """Whether the value that was just loaded is the x of `x += ...` or `x.append(...)`.
    The stack's depth shows which instruction takes it."""
    depth, before = 1, after[:0]
    for at, step in enumerate(after):
        if step.opcode in dis.hasjrel or step.opcode in dis.hasjabs:
            return False
        depth += dis.stack_effect(step.opcode, step.arg)
        if depth <= 0 or step.opname.startswith("STORE"):
            before = after[:at]
            break
    if not before or depth > 0:
        return False
    if step.opname == "POP_TOP":
        return before[0].opname in _LOADS and before[0].argval == "append"
    last = [each for each in before if each.opname not in _SWAPS][-1:]
    return (step.opname in ("STORE_ATTR", "STORE_GLOBAL", "STORE_DEREF")
            and step.argval == name and before[0].opname not in _COPIES  # x.x += ...
            and any(each.argrepr == "+=" or each.opname == "INPLACE_ADD" for each in last))


def uses_of(code: types.CodeType) -> tuple[set[str], set[str]]:
    """The variables and attributes that it adds to, and those that it reads in other ways."""
    tallied: set[str] = set()
    read: set[str] = set()
    for listing in _listings(code):
        for at, step in enumerate(listing):
            if step.opname in _LOADS:
                tally = _is_a_tally(step.argval, listing[at + 1:at + 200])
                (tallied if tally else read).add(step.argval)
    return tallied, read
