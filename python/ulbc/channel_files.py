# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' channel matrices: from an array or a file to what the replay channel takes."""

import math
import os
import re
import warnings
from typing import Any, Mapping, Optional, Union

import numpy as np
from numpy.typing import ArrayLike

from . import channel_repairs as repairs
from .arguments import Array, choice, numeric
from .array_files import Stored, arrays_in, reading, with_halves_joined, without_records
from .channel_axes import NAME_THE_AXES, Axes, in_named_order, in_usual_order

Matrices = Union[None, str, "os.PathLike[str]", ArrayLike]

SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5")
CSI_FORMAT, CSI_VERSION = "gr-ulbc-csi", 1
#: A mean gain this far from 1 gets a warning.
GAIN_TOLERANCE_DB = 0.5
_MOST_LISTED = 20


def _steps_of(name: str) -> list[str]:
    """data/H, /data/H and data.H name the same array."""
    return re.findall(r"[^./(){}]+", name)


def _pick(path: str, arrays: Mapping[str, Stored], name: Optional[str]) -> str:
    """The name may be that of a struct, a cell or a group with one channel in it."""
    if name in arrays:
        return str(name)
    steps = _steps_of(name or "")
    inside = [key for key in arrays if _steps_of(key)[:len(steps)] == steps]

    def with_axes(count: int) -> list[str]:
        return [key for key in inside if arrays[key].numeric
                and len(shape := arrays[key].shape) >= count and min(shape) > (count == 2)]

    def called_h(keys: list[str]) -> list[str]:
        return [key for key in keys if _steps_of(key)[-1:] in (["h"], ["H"])]

    fitting = called_h(with_axes(3)) or called_h(with_axes(2)) or with_axes(3) or with_axes(2)
    for chosen in (fitting, [key for key in fitting if key in ("h", "H")], inside):
        if len(chosen) == 1:
            return chosen[0]
    names = list(dict.fromkeys(fitting + with_axes(3) + list(arrays)))
    listed = [f"{key} {arrays[key].shape}" for key in names[:_MOST_LISTED]]
    if len(names) > _MOST_LISTED:
        listed.append(f"and {len(names) - _MOST_LISTED} more")
    raise ValueError((f"there is no array '{name}': " if not inside and name else "")
                     + f"name the channel's array in {path}, as in {path}:NAME. It has: "
                     f"{', '.join(listed) or 'no array of numbers'}")


def _split_name(text: str) -> tuple[str, Optional[str]]:
    """FILE or FILE:NAME."""
    path, colon, name = text.rpartition(":")
    if colon and not os.path.exists(text) and path.lower().endswith(SUFFIXES):
        return os.path.expanduser(path), name
    return os.path.expanduser(text), None


def names_a_file(model: object) -> bool:
    """Whether it is no model's name."""
    path = _split_name(str(model))[0]
    return path.lower().endswith(SUFFIXES) or ("." in path and os.path.isfile(path))


def _from_file(text: str) -> tuple[Any, Optional[Array]]:
    """The matrices, and the frequencies of their tones if the file has them."""
    path, name = _split_name(text)
    with reading(path):
        arrays = arrays_in(path)
    if name not in arrays:
        arrays = with_halves_joined(arrays)

    def read(key: str, most: float = math.inf) -> Any:
        with reading(path):
            found = key in arrays and math.prod(arrays[key].shape) <= most
            return arrays[key].read() if found else None

    try:
        is_ours = str(read("format", 1)) == CSI_FORMAT
    except ValueError:  # another program's "format" may be anything
        is_ours = False
    if is_ours and read("version", 1) != CSI_VERSION:
        raise ValueError(f"{path} has CSI format version {read('version', 1)}, and this "
                         f"gr-ulbc reads version {CSI_VERSION}")
    name = _pick(path, arrays, name)
    places = (f"{name}.", f"{name}/", re.sub("[^./]*$", "", name))
    frequencies = read(next((key for place in places
                             if (key := place + "frequencies") in arrays), "frequencies"))
    return read(name), (
        None if frequencies is None else numeric("frequencies", frequencies).ravel())


def _on_even_tones(h: Array, frequencies: Array) -> tuple[Array, Array, float]:
    """In rising frequency; the tones that are missing, such as DC; and the spacing."""
    order = np.argsort(frequencies)
    steps = np.diff(frequencies[order].astype(float))
    if len(frequencies) != h.shape[1] or not len(steps) or not steps.min() > 0:
        raise ValueError(f"the file's {len(frequencies)} frequencies must be distinct, and "
                         f"one for each of its {h.shape[1]} tones. If it has other axes, "
                         f"{NAME_THE_AXES}")
    places = np.r_[0, np.cumsum(np.round(steps / steps.min()))]
    spacing = float(steps.sum() / places[-1])
    if not (places[-1] <= 2 * len(places)
            and np.abs(steps / spacing - np.diff(places)).max() <= 0.01):
        raise ValueError("the file's frequencies are not evenly spaced, but for a few gaps")
    places = places.astype(int)
    even = np.zeros((len(h), places[-1] + 1) + h.shape[2:], np.result_type(h, np.complex64))
    even[:, places[np.argsort(order)]] = h
    return even, ~np.isin(np.arange(places[-1] + 1), places), spacing


def _has_alike_tones(h: Array) -> bool:
    sample = h[::1 + len(h) // 16].astype(complex)
    likeness = np.abs(np.sum(sample[:, 1:] * sample[:, :-1].conj(), 1)).sum()
    return not (h.shape[1] > 16 and likeness < 0.4 * np.sum(np.abs(sample) ** 2))


def _scaled(h: Array, normalise: Union[bool, str], doubts: list[str]) -> Array:
    """As complex64."""
    if isinstance(normalise, str):
        normalise = choice("way to normalise", normalise, "file", "drop")
    gains = np.concatenate([np.mean(np.abs(h[rows].astype(complex)) ** 2, (1, 2, 3))
                            for rows in repairs.blocks_of(h)])
    mean, scales = gains.mean(), np.ones(len(h))
    if normalise and np.isfinite(mean):  # channel_model refuses what is not finite
        if mean == 0:
            raise ValueError("the matrices are all zero, and cannot be normalised")
        scales /= np.sqrt(np.where((gains > 0) & (normalise == "drop"), gains, mean))
    elif np.isfinite(mean) and abs(db := 10 * np.log10(mean + 1e-300)) > GAIN_TOLERANCE_DB:
        doubts.append(f"the matrices' mean gain is {mean:.3g} ({db:+.1f} dB), not 1, so the "
                      "true SNR differs from the stated one by that much. normalise=True or "
                      "--normalise scales them")
    result = np.empty(h.shape, np.complex64)
    for rows in repairs.blocks_of(h):
        result[rows] = h[rows] * scales[rows, None, None, None] if normalise else h[rows]
    return result


def _repaired(h: Array, missing: Array, spacing: Optional[float], may_shift: bool,
              doubts: list[str]) -> Array:
    notes: list[str] = []
    h = repairs.without_empty_drops(h, notes)
    if spacing is not None and spacing >= 100:  # channel_model refuses any other
        h, gaps = repairs.without_guards(h, missing, may_shift, notes)
        if gaps.any():
            h = h.astype(np.result_type(h, np.complex64), copy=False)
            repairs.interpolate(h, gaps)
        if _has_alike_tones(h):
            h = repairs.without_common_delay(h, spacing, notes)
    if notes:
        doubts.append(f"in the matrices, {'; '.join(notes)}. repair=False or --no-repair "
                      "replays them as they are")
    return h


@np.errstate(all="ignore")  # channel_model refuses what is not finite
def _loaded(source: Matrices, spacing: Optional[float], axes: Axes,
            normalise: Union[bool, str], repair: bool,
            doubts: list[str]) -> tuple[Array, Optional[float]]:
    from_file = isinstance(source, (str, os.PathLike))
    values, frequencies = _from_file(str(source)) if from_file else (source, None)
    h = numeric("matrices", without_records(values), allow_complex=True)
    if h.size == 0 or (h.ndim < 2 and not axes):
        raise ValueError(f"matrices must have the shape (n, rx, tx), not {h.shape}")
    h = in_named_order(h, axes) if axes else in_usual_order(
        h, spacing is not None or frequencies is not None, from_file and frequencies is None,
        repair, doubts)
    missing = np.zeros(h.shape[1], bool)
    if frequencies is not None and h.shape[1] > 1:
        h, missing, found = _on_even_tones(h, frequencies)
        if spacing is not None and found >= 100 and abs(spacing / found - 1) > 1e-3:
            raise ValueError(f"subcarrier_spacing is {spacing:g} Hz, but the file's "
                             f"frequencies are {found:g} Hz apart")
        spacing = spacing or found  # theirs may be tone numbers
    if (h.shape[1] > 1) != (spacing is not None):
        raise ValueError("an axis of tones and a subcarrier_spacing (--subcarrier-spacing) "
                         "go together: give both or neither")
    if repair:
        h = _repaired(h, missing, spacing, frequencies is None, doubts)
    else:
        repairs.interpolate(h, missing)
    if not axes and not _has_alike_tones(h):
        doubts.append("neighbouring tones of the matrices have little in common. If the axes "
                      f"are not (drops, tones, rx, tx), {NAME_THE_AXES}")
    return _scaled(h, normalise, doubts), spacing


def load_matrices(source: Matrices, spacing: Optional[float], axes: Axes,
                  normalise: Union[bool, str],
                  repair: bool = True) -> tuple[Array, Optional[float]]:
    """(drops, tones, rx, tx) as complex64, and the tones' spacing if there are several."""
    doubts: list[str] = []
    loaded = _loaded(source, spacing, axes, normalise, repair, doubts)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    return loaded
