# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' channel matrices: .npy, .npz and MATLAB files, their axes, and their gain."""

import os
import re
import warnings
import zipfile
import zlib
from typing import Any, Mapping, Optional, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike

from .arguments import Array, choice, numeric

Matrices = Union[None, str, "os.PathLike[str]", ArrayLike]
Axes = Union[None, str, Sequence[str]]

SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5")
CSI_FORMAT, CSI_VERSION = "gr-ulbc-csi", 1
#: A mean gain this far from 1 gets a warning.
GAIN_TOLERANCE_DB = 0.5
_AXES = ("drops", "tones", "rx", "tx")
_AXIS_NAMES = {**{name: name for name in _AXES}, "nr": "rx", "nt": "tx",
               **dict.fromkeys(("drop", "n", "snapshots", "time", "times", "packets"),
                               "drops"),
               **dict.fromkeys(("tone", "subcarriers", "frequency", "frequencies"), "tones")}
_NAME_THE_AXES = "name them, as in axes='rx,tx,drops' or --axes rx,tx,tones,drops"


def _read_hdf5(path: str, matlab: bool) -> dict[str, Any]:
    try:
        import h5py
    except ImportError:
        raise ValueError("MATLAB 7.3 and HDF5 need h5py: install python3-h5py") from None
    arrays = {}
    with h5py.File(path, "r") as file:
        for name in file:
            item = file[name] if isinstance(file.get(name, getlink=True), h5py.HardLink) else 0
            if isinstance(item, h5py.Dataset) and item.attrs.get("MATLAB_class") != b"char":
                values = np.asarray(item)
                if values.dtype.names == ("real", "imag"):
                    values = values["real"] + 1j * values["imag"]
                arrays[name] = values.T if matlab else values  # which stores axes in reverse
    return arrays


def _read(path: str) -> Mapping[str, Any]:
    """The arrays by their names. The content decides the format."""
    with open(path, "rb") as file:
        start = file.read(520)
    if start.startswith(b"\x93NUMPY"):
        return {"h": np.lib.format.open_memmap(path, mode="r")}
    if start.startswith(b"PK"):
        with np.load(path) as archive:
            return dict(archive)
    if b"\x89HDF" in (start[:4], start[512:516]):
        return _read_hdf5(path, start.startswith(b"MATLAB") or path.lower().endswith(".mat"))
    if start[126:128] not in (b"IM", b"MI"):
        raise ValueError("it is empty" if not start else "its header is none of theirs")
    from scipy.io import matlab

    try:
        return {name: value for name, value in matlab.loadmat(path).items() if name[0] != "_"}
    except matlab.MatReadError as error:
        raise ValueError(error) from None


def _pick(path: str, arrays: Mapping[str, Any], name: Optional[str]) -> Any:
    def with_axes(count: int) -> list[str]:
        return [key for key, value in arrays.items()
                if getattr(value, "ndim", 0) >= count and value.dtype.kind in "iufc"
                and (count > 2 or min(value.shape) > 1)]

    fitting = with_axes(3) or with_axes(2)
    if len(fitting) > 1:
        fitting = [key for key in fitting if key in ("h", "H")] or fitting
    if name is None and (len(fitting) == 1 or len(arrays) == 1):
        name = (fitting or list(arrays))[0]
    if name not in arrays:
        listed = ", ".join(f"{key} {np.shape(value)}" for key, value in arrays.items())
        raise ValueError(f"name the channel's array in {path}, as in {path}:NAME. It has: "
                         f"{listed or 'none'}")
    return arrays[str(name)]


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
    try:
        arrays = _read(path)
    except (OSError, ValueError, EOFError, TypeError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"cannot read {path} as a .npy, .npz or .mat file: {error}") from None
    if str(arrays.get("format")) == CSI_FORMAT and arrays.get("version") != CSI_VERSION:
        raise ValueError(f"{path} has CSI format version {arrays.get('version')}, and this "
                         f"gr-ulbc reads version {CSI_VERSION}")
    frequencies = arrays.get("frequencies")
    return _pick(path, arrays, name), (
        None if frequencies is None else numeric("frequencies", frequencies).ravel())


def _in_named_order(values: Array, axes: Union[str, Sequence[str]]) -> Array:
    """(drops, tones, rx, tx). Several axes may count drops."""
    given = re.findall(r"\w+", axes) if isinstance(axes, str) else list(axes)
    names = [_AXIS_NAMES[choice("axis", name, *_AXIS_NAMES)] for name in given]
    if len(names) != values.ndim or any(names.count(name) > 1 for name in _AXES[1:]):
        raise ValueError(f"axes must name each of the {values.ndim} axes of {values.shape}, "
                         f"with tones, rx and tx at most once, not {','.join(given)}")
    order = sorted(range(values.ndim), key=lambda axis: _AXES.index(names[axis]))
    sizes = [values.shape[names.index(name)] if name in names else 1 for name in _AXES[1:]]
    return values.transpose(order).reshape(-1, *sizes)


def _in_usual_order(values: Array, wideband: bool, from_file: bool) -> Array:
    shape = values.shape
    if wideband and (values.ndim < 3 or shape[-3] < 2):
        raise ValueError("with a subcarrier_spacing, matrices must have the shape (drops, "
                         f"tones, rx, tx) with two tones or more, not {shape}")
    read_as = f"the axes of {shape} are read as {'(drops, tones, ' if wideband else '(n, '}"
    if shape[-1] > 8 or shape[-2] > 128:
        raise ValueError(f"{read_as}rx, tx), but tx must be from 1 to 8 and rx from 1 to 128. "
                         f"If they are in another order, {_NAME_THE_AXES}")
    if from_file and values.ndim > 2 and (
            2 <= shape[1] <= min(shape[0], 8) and shape[0] <= 16 or shape[-1] > shape[-2]):
        warnings.warn(f"{read_as}rx, tx), which is ambiguous. To be sure, {_NAME_THE_AXES}",
                      stacklevel=4)
    if not wideband and values.ndim > 3 and shape[-3] > 1:
        warnings.warn(f"each matrix of the array {shape} becomes a flat drop. If its axes are "
                      "(drops, tones, rx, tx), give their subcarrier_spacing "
                      "(--subcarrier-spacing)", stacklevel=4)
    return values.reshape((-1,) + (shape[-3:] if wideband else (1,) + shape[-2:]))


def _on_even_tones(h: Array, frequencies: Array) -> tuple[Array, float]:
    """In rising frequency, with the tones that are missing, such as DC, interpolated."""
    order = np.argsort(frequencies)
    steps = np.diff(frequencies[order].astype(float))
    if len(frequencies) != h.shape[1] or not len(steps) or not steps.min() > 0:
        raise ValueError(f"the file's {len(frequencies)} frequencies must be distinct, and "
                         "one "
                         f"for each of its {h.shape[1]} tones. If it has other axes, "
                         f"{_NAME_THE_AXES}")
    places = np.r_[0, np.cumsum(np.round(steps / steps.min()))].astype(int)
    spacing = float(steps.sum() / places[-1])
    if places[-1] > 2 * len(places) or np.abs(steps / spacing - np.diff(places)).max() > 0.01:
        raise ValueError("the file's frequencies are not evenly spaced, but for a few gaps")
    even = np.empty((len(h), places[-1] + 1) + h.shape[2:], np.result_type(h, np.complex64))
    even[:, places[np.argsort(order)]] = h
    for tone in np.setdiff1d(np.arange(places[-1]), places):
        after = int(np.searchsorted(places, tone))
        near = places[max(after - 2, 0):after + 2]
        weights = np.linalg.inv(np.vander(near - tone))[-1]  # Lagrange's
        even[:, tone] = np.einsum("k,nkij->nij", weights, even[:, near])
    return even, spacing


def _check_tones(h: Array) -> None:
    sample = h[::1 + len(h) // 16].astype(complex)
    likeness = np.abs(np.sum(sample[:, 1:] * sample[:, :-1].conj(), 1)).sum()
    if h.shape[1] > 16 and likeness < 0.4 * np.sum(np.abs(sample) ** 2):
        warnings.warn("neighbouring tones of the matrices have little in common. If the axes "
                      f"are not (drops, tones, rx, tx), {_NAME_THE_AXES}", stacklevel=4)


def _scaled(h: Array, normalise: Union[bool, str]) -> Array:
    """As complex64. It goes block by block, since a file can be large."""
    if isinstance(normalise, str):
        normalise = choice("way to normalise", normalise, "file", "drop")
    step = 1 + 2**18 // h[0].size
    blocks = [slice(first, first + step) for first in range(0, len(h), step)]
    gains = np.concatenate([np.mean(np.abs(h[rows].astype(complex)) ** 2, (1, 2, 3))
                            for rows in blocks])
    mean, scales = gains.mean(), np.ones(len(h))
    if normalise and np.isfinite(mean):  # channel_model refuses what is not finite
        if mean == 0:
            raise ValueError("the matrices are all zero, and cannot be normalised")
        scales /= np.sqrt(np.where((gains > 0) & (normalise == "drop"), gains, mean))
    elif np.isfinite(mean) and abs(db := 10 * np.log10(mean + 1e-300)) > GAIN_TOLERANCE_DB:
        warnings.warn(f"the matrices' mean gain is {mean:.3g} ({db:+.1f} dB), not 1, so the "
                      "true "
                      "SNR differs from the stated one by that much. normalise=True or "
                      "--normalise scales them", stacklevel=4)
    result = np.empty(h.shape, np.complex64)
    for rows in blocks:
        result[rows] = h[rows] * scales[rows, None, None, None] if normalise else h[rows]
    return result


def load_matrices(source: Matrices, spacing: Optional[float], axes: Axes,
                  normalise: Union[bool, str]) -> tuple[Array, Optional[float]]:
    """(drops, tones, rx, tx) as complex64, and the tones' spacing if there are several."""
    from_file = isinstance(source, (str, os.PathLike))
    values, frequencies = _from_file(str(source)) if from_file else (source, None)
    h = numeric("matrices", np.asarray(0) if values is None else values, allow_complex=True)
    if h.size == 0 or (h.ndim < 2 and axes is None):
        raise ValueError(f"matrices must have the shape (n, rx, tx), not {h.shape}")
    h = _in_named_order(h, axes) if axes else _in_usual_order(
        h, spacing is not None or frequencies is not None, from_file and frequencies is None)
    if frequencies is not None and h.shape[1] > 1:
        h, found = _on_even_tones(h, frequencies)
        if spacing is not None and found >= 100 and abs(spacing / found - 1) > 1e-3:
            raise ValueError(f"subcarrier_spacing is {spacing:g} Hz, but the file's "
                             f"frequencies are {found:g} Hz apart")
        spacing = spacing or found  # theirs may be tone numbers
    if (h.shape[1] > 1) != (spacing is not None):
        raise ValueError("an axis of tones and a subcarrier_spacing (--subcarrier-spacing) "
                         "go together: give both or neither")
    if not axes:
        _check_tones(h)
    return _scaled(h, normalise), spacing
