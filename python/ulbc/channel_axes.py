# SPDX-License-Identifier: GPL-3.0-or-later
"""From the axes of a user's array to (drops, tones, rx, tx)."""

import re
from typing import Iterator, Sequence, Union

import numpy as np

from .arguments import Array, choice
from .array_files import as_complex
from .channel_repairs import sample_of

Axes = Union[None, str, Sequence[str]]

_AXES = ("drops", "tones", "rx", "tx")
_AXIS_NAMES = {**{name: name for name in _AXES}, "nr": "rx", "nt": "tx",
               **dict.fromkeys(("drop", "n", "snapshots", "time", "times", "packets"),
                               "drops"),
               **dict.fromkeys(("tone", "subcarriers", "frequency", "frequencies"), "tones"),
               **dict.fromkeys(("complex", "iq", "parts"), "complex")}
NAME_THE_AXES = "name them, as in axes='rx,tx,drops' or --axes rx,tx,tones,drops"
_NAME_THE_PARTS = "An axis of real and imaginary parts is named 'complex'"


def _joined(values: Array, axis: int) -> Array:
    real, imaginary = np.moveaxis(values, axis, 0)
    return as_complex(real, imaginary)


def in_named_order(values: Array, axes: Union[str, Sequence[str]]) -> Array:
    """Several axes may count drops."""
    given = re.findall(r"\w+", axes) if isinstance(axes, str) else list(axes)
    names = [_AXIS_NAMES[choice("axis", name, *_AXIS_NAMES)] for name in given]
    single = [name for name in names if name != "drops"]
    if len(names) != values.ndim or len(set(single)) < len(single):
        raise ValueError(f"axes must name each of the {values.ndim} axes of {values.shape}, "
                         f"with tones, rx and tx at most once, not {','.join(given)}"
                         + f". {_NAME_THE_PARTS}" * _may_have_parts(values))
    if "complex" in names:
        axis = names.index("complex")
        if values.shape[axis] != 2 or values.dtype.kind == "c":
            raise ValueError("the axis 'complex' must have two real numbers, but the array is "
                             f"{values.shape} of {values.dtype}")
        values = _joined(values, axis)
        del names[axis]
    order = sorted(range(values.ndim), key=lambda axis: _AXES.index(names[axis]))
    sizes = [values.shape[names.index(name)] if name in names else 1 for name in _AXES[1:]]
    return values.transpose(order).reshape(-1, *sizes)


def _may_have_parts(values: Array) -> bool:
    return values.dtype.kind in "if" and 2 in values.shape


def _rotation(h: Array) -> float:
    """Over 1 if the values turn one way along the tones, as a delay makes them. Two real
    responses that are taken for one complex one turn either way by chance."""
    x = sample_of(h.reshape(-1, *h.shape[-3:]))
    count, found = x[:, 0].size, [0.0]
    for lag in (lag for lag in (1, 4, 16) if 4 * lag < x.shape[1]):
        late, early = x[:, lag:], x[:, :-lag]
        likeness = np.sum(late * early.conj(), 1) / (
            np.linalg.norm(late, axis=1) * np.linalg.norm(early, axis=1) + 1e-300)
        sines = likeness.imag / np.sqrt(1 + 1e-12 - likeness.real**2)
        # By chance, a sine has a mean of 0 +- 0.7, and its square one of at most 0.5 +- 0.35.
        found += [abs(sines.mean()) / (0.2 + 1.8 / count**0.5),
                  np.mean(sines**2) / (0.7 + 1 / count**0.5)]
    return max(found)


def _turning_readings(values: Array) -> Iterator[tuple[int, Array]]:
    """Each axis that, as real and imaginary parts, gives values that turn along the tones,
    and the complex array."""
    for axis in np.flatnonzero(np.equal(values.shape, 2)).tolist():
        shape = values.shape[:axis] + values.shape[axis + 1:]
        if values.ndim <= 4 and axis >= values.ndim - 2 and (
                len(shape) < 3 or values.shape[-3] > 8):
            shape = shape[:axis] + (1,) + shape[axis:]  # in the place of an antenna axis
        if len(shape) >= 3 and shape[-1] <= 8 and shape[-2] <= 128:
            if _rotation(h := _joined(values, axis).reshape(shape)) > 1:
                yield axis, h


def _with_parts_joined(values: Array, wideband: bool, repair: bool,
                       doubts: list[str]) -> Array:
    """A shape alone is no evidence of parts: a channel may be real, and have two antennas."""
    if not _may_have_parts(values) or not (values < 0).any():  # magnitudes have no parts
        return values
    found = list(_turning_readings(values)) if wideband else []
    spare, advice = values.ndim > 3 + wideband, f"{NAME_THE_AXES}. {_NAME_THE_PARTS}"
    if repair and len(found) == 1:
        (axis, h), = found
        doubts.append(f"axis {axis} of the real array {values.shape} is read as real and "
                      f"imaginary parts, which leaves {h.shape}. If the axes are others, "
                      f"{advice}")
        return h
    if repair and found and spare:
        raise ValueError(f"several axes of the real array {values.shape} could hold real and "
                         f"imaginary parts: {advice}")
    if found or spare:
        doubts.append(f"the array {values.shape} is read as a real-valued channel. If one of "
                      f"its axes holds real and imaginary parts, {advice}")
    return values


def in_usual_order(values: Array, wideband: bool, from_file: bool, repair: bool,
                   doubts: list[str]) -> Array:
    values = _with_parts_joined(values, wideband, repair, doubts)
    shape = values.shape
    if wideband and (values.ndim < 3 or shape[-3] < 2):
        raise ValueError("with a subcarrier_spacing, matrices must have the shape (drops, "
                         f"tones, rx, tx) with two tones or more, not {shape}")
    read_as = f"the axes of {shape} are read as {'(drops, tones, ' if wideband else '(n, '}"
    if shape[-1] > 8 or shape[-2] > 128:
        raise ValueError(f"{read_as}rx, tx), but tx must be from 1 to 8 and rx from 1 to 128. "
                         f"If they are in another order, {NAME_THE_AXES}"
                         + f". {_NAME_THE_PARTS}" * _may_have_parts(values))
    if from_file and values.ndim > 2 and (
            2 <= shape[1] <= min(shape[0], 8) and shape[0] <= 16 or shape[-1] > shape[-2]):
        doubts.append(f"{read_as}rx, tx), which is ambiguous. To be sure, {NAME_THE_AXES}")
    if not wideband and values.ndim > 3 and shape[-3] > 1:
        doubts.append(f"each matrix of the array {shape} becomes a flat drop. If its axes are "
                      "(drops, tones, rx, tx), give their subcarrier_spacing "
                      "(--subcarrier-spacing)")
    return values.reshape((-1,) + (shape[-3:] if wideband else (1,) + shape[-2:]))
