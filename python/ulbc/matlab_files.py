# SPDX-License-Identifier: GPL-3.0-or-later
"""The numeric arrays in a MAT-file of level 5, which MATLAB writes with -v6 and -v7.

SciPy's reader loads a struct whole, and a damaged file can crash it.
"""

import functools
import math
import os
import struct
import zlib
from typing import BinaryIO, Callable, Iterator

import numpy as np

from .arguments import Array

Found = tuple[str, tuple[int, ...], Callable[[], Array]]

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8",
          13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _NUMERIC, _COMPLEX = 1, 2, range(6, 16), 0x800
_BLOCK = 1 << 20


class _Variable:
    """The bytes of the variable at the file's position, inflated only as they are needed."""

    def __init__(self, file: BinaryIO, order: str) -> None:
        self._file, self.order, self.start, self.position = file, order, file.tell(), 0
        kind, size = struct.unpack(order + "II", file.read(8))
        self.end = self.start + 8 + size
        if self.end > os.fstat(file.fileno()).st_size:
            raise ValueError("it is cut short, or a variable overstates its size")
        self._inflater = zlib.decompressobj() if kind == _COMPRESSED else None
        if not self._inflater:
            file.seek(self.start)

    def _some(self, most: int) -> bytes:
        left = self.end - self._file.tell()
        if not self._inflater:
            return self._file.read(min(most, left))
        packed = self._inflater.unconsumed_tail or self._file.read(min(1 << 14, left))
        while not (data := self._inflater.decompress(packed, most)) and packed:
            packed = self._file.read(min(1 << 14, self.end - self._file.tell()))
        return data

    def _blocks(self, size: int) -> Iterator[bytes]:
        end = self.position + size
        while self.position < end:
            if not (data := self._some(min(end - self.position, _BLOCK))):
                raise ValueError("an array overstates its size")
            self.position += len(data)
            yield data

    def read(self, size: int) -> bytearray:
        data = bytearray()
        for block in self._blocks(size):
            data += block
        return data

    def skip_to(self, position: int) -> None:
        for _ in self._blocks(position - self.position):
            pass

    def verify(self) -> None:
        """The checksum comes last."""
        while self._inflater and not self._inflater.eof:
            if not self._some(_BLOCK) and not self._inflater.eof:
                raise ValueError("a compressed variable has no end")

    def tag(self) -> tuple[int, int]:
        """The next element's type and size. A short one has both in a word."""
        self.skip_to(self.position + -self.position % 8)
        word, = struct.unpack(self.order + "I", self.read(4))
        if word >> 16:
            return word & 0xffff, word >> 16
        return word, struct.unpack(self.order + "I", self.read(4))[0]

    def text(self) -> bytearray:
        return self.read(self.tag()[1])

    def numbers(self) -> Array:
        kind, size = self.tag()
        if kind not in _TYPES:
            raise ValueError(f"an array has the unknown type {kind}")
        return np.frombuffer(self.read(size), self.order + _TYPES[kind])


def _load(path: str, order: str, start: int, position: int, shape: tuple[int, ...],
          is_complex: bool) -> Array:
    with open(path, "rb") as file:
        file.seek(start)
        variable = _Variable(file, order)
        variable.skip_to(position)
        values = variable.numbers().reshape(shape, order="F")
        if is_complex:  # MATLAB narrows each part to the least type that holds it
            imaginary = variable.numbers().reshape(shape, order="F")
            values = values.astype(np.result_type(values, imaginary, np.complex64))
            values.imag = imaginary
        variable.verify()
    return values


def _arrays_in(variable: _Variable, path: str, name: str) -> Iterator[Found]:
    kind, size = variable.tag()
    end, nested = variable.position + size, bool(name)
    if kind != _MATRIX:
        raise ValueError(f"it has an element of type {kind} in place of an array")
    flags = int(variable.numbers()[0]) if size else 0
    if (kind := flags & 0xff) in (_CELL, _STRUCT, *_NUMERIC):
        shape = tuple(map(int, variable.numbers()))
        name += variable.text().decode("latin-1")
        members, count = [""], math.prod(shape)
        if kind == _STRUCT:
            length, names = int(variable.numbers()[0]), variable.text()
            members = ["." + names[at:at + length].partition(b"\0")[0].decode("latin-1")
                       for at in range(0, len(names), max(length, 1))]
        if kind in _NUMERIC and name:  # that without a name holds MATLAB's objects
            yield name, shape, functools.partial(
                _load, path, variable.order, variable.start, variable.position, shape,
                bool(flags & _COMPLEX))
        elif name and members:
            for number in range(1, count + 1):
                index = f"{{{number}}}" if kind == _CELL else f"({number})" * (count > 1)
                for member in members:
                    yield from _arrays_in(variable, path, name + index + member)
    if nested:
        variable.skip_to(end)


def matlab_arrays(path: str) -> Iterator[Found]:
    """Each one's name as MATLAB writes it, its shape, and a function that reads it."""
    with open(path, "rb") as file:
        order = "<" if file.read(128).endswith(b"IM") else ">"
        while file.tell() + 8 <= os.path.getsize(path):
            variable = _Variable(file, order)
            yield from _arrays_in(variable, path, "")
            file.seek(variable.end)
