# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel models, for the channel block, for sweeps and as NumPy arrays."""

import functools
import hashlib
import os
import warnings
from typing import Any, Optional, Union

import numpy as np
from numpy.typing import ArrayLike

from . import ulbc_python as native
from .arguments import Array, numeric, real, seed_value, whole

MAX_RESPONSE_VALUES = 2**30
_ALIASES = {"scme-urban-macro-8": "scme-urban-macro"}
_RAY_FIELDS = ("delay", "power", "doppler", "bs_angle", "ms_angle")

Matrices = Union[None, str, "os.PathLike[str]", ArrayLike]


def _load_matrices(source: Matrices, wideband: bool) -> Optional[Array]:
    if source is None:
        return None
    if isinstance(source, (str, os.PathLike)):
        try:
            values = np.lib.format.open_memmap(source, mode="r")
        except (OSError, ValueError) as error:
            raise ValueError(f"cannot read {source!s} as a .npy file: {error}") from None
    else:
        values = source
    matrices = numeric("matrices", values, allow_complex=True)
    if matrices.ndim < 2 or matrices.size == 0:
        raise ValueError(f"matrices must have the shape (n, rx, tx), not {matrices.shape}")
    if wideband and (matrices.ndim < 3 or matrices.shape[-3] < 2):
        raise ValueError("with a subcarrier_spacing, matrices must have the shape (drops, "
                         f"tones, rx, tx) with two tones or more, not {matrices.shape}")
    if not wideband and matrices.ndim > 3 and matrices.shape[-3] > 1:
        warnings.warn(f"each matrix of the array {matrices.shape} becomes a flat drop. If its "
                      "axes are (drops, tones, rx, tx), give their subcarrier_spacing",
                      stacklevel=3)
    shape = (-1,) + matrices.shape[-3 if wideband else -2:]
    return np.array(matrices, np.complex64, order="C").reshape(shape)


def _values(name: str, given: Optional[ArrayLike], allow_complex: bool = False) -> list[Any]:
    if given is None:
        return []
    values = numeric(name, given, allow_complex).ravel()
    return list(values.astype(complex if values.dtype.kind == "c" else float).tolist())


def _optional(name: str, value: Optional[float]) -> Optional[float]:
    return None if value is None else real(name, value)


class channel_model(native.channel_model):
    """A checked channel. The defaults are the paper's; docs/channel.md has the rest.

    Units: Hz, km/h, wavelengths, degrees, seconds and dB. tx and rx are 4, or the size of
    `matrices`: an array (n, rx, tx) or a .npy file, for the model "replay". With a
    subcarrier_spacing in Hz, it holds wideband responses: (drops, tones, rx, tx).
    """

    def __init__(self, model: str = "scme-suburban", tx: Optional[int] = None,
                 rx: Optional[int] = None, *, carrier: float = 3.7e9, speed: float = 120,
                 random_drops: bool = False, uplink: bool = False, bs_spacing: float = 10,
                 ms_spacing: float = 0.5, bs_orientation: Optional[float] = None,
                 ms_orientation: Optional[float] = None,
                 travel_direction: Optional[float] = None, bs_element: str = "omni",
                 ms_element: str = "omni", delays: Optional[ArrayLike] = None,
                 powers: Optional[ArrayLike] = None,
                 tx_correlation: Optional[ArrayLike] = None,
                 rx_correlation: Optional[ArrayLike] = None,
                 matrices: Matrices = None,
                 subcarrier_spacing: Optional[float] = None) -> None:
        self._matrices = _load_matrices(matrices, subcarrier_spacing is not None)
        shape = (4, 4) if self._matrices is None else self._matrices.shape[-2:]
        self.parameters: dict[str, Any] = {
            "model": _ALIASES.get(str(model), model),
            "tx": shape[1] if tx is None else whole("tx", tx),
            "rx": shape[0] if rx is None else whole("rx", rx),
            "carrier": real("carrier", carrier),
            "speed": real("speed", speed),
            "random_drops": bool(random_drops),
            "uplink": bool(uplink),
            "bs_spacing": real("bs_spacing", bs_spacing),
            "ms_spacing": real("ms_spacing", ms_spacing),
            "bs_orientation": _optional("bs_orientation", bs_orientation),
            "ms_orientation": _optional("ms_orientation", ms_orientation),
            "travel_direction": _optional("travel_direction", travel_direction),
            "bs_element": bs_element,
            "ms_element": ms_element,
            "delays": _values("delays", delays),
            "powers": _values("powers", powers),
            "tx_correlation": _values("tx_correlation", tx_correlation, True),
            "rx_correlation": _values("rx_correlation", rx_correlation, True),
        }
        chosen = native.channel_parameters()
        for name, value in self.parameters.items():
            setattr(chosen, name, value)
        if subcarrier_spacing is not None:
            chosen.tone_spacing = real("subcarrier_spacing", subcarrier_spacing)
            chosen.tones = 1 if self._matrices is None else self._matrices.shape[1]
            self.parameters["subcarrier_spacing"] = chosen.tone_spacing
        if self._matrices is not None:
            wanted = (self.parameters["rx"], self.parameters["tx"])
            if shape != wanted:
                raise ValueError(f"the matrices are {shape[0]} x {shape[1]} (rx x tx), but "
                                 f"the channel has rx = {wanted[0]} and tx = {wanted[1]}")
            chosen.set_matrices(self._matrices)
        super().__init__(chosen)

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(channel_model, **self.parameters,
                                 matrices=self._matrices), ()

    def describe(self) -> dict[str, Any]:
        """The parameters as JSON can hold them. A digest stands for replayed matrices."""
        description = dict(self.parameters)
        for name in ("tx_correlation", "rx_correlation"):
            description[name] = [[value.real, value.imag] for value in description[name]]
        if self._matrices is not None:
            description["matrices_sha256"] = hashlib.sha256(self._matrices.data).hexdigest()
        return description

    def rays(self, drop: int = 0, seed: int = 0) -> Array:
        """A drop's rays, as records of delay, power, doppler, bs_angle and ms_angle."""
        rows = self._rays(seed_value(seed), whole("drop", drop, 0, 2**63))
        return np.rec.fromarrays(np.transpose(rows), [(name, float) for name in _RAY_FIELDS])

    def response(self, frequencies: ArrayLike, times: ArrayLike, drops: int = 1,
                 seed: int = 0) -> Array:
        """Hz from the carrier and seconds to (drops, times, frequencies, rx, tx)."""
        axes = [numeric("frequencies", frequencies), numeric("times", times)]
        if axes[0].ndim > 1 or axes[1].ndim > 1:
            raise ValueError("frequencies and times must be numbers or one-dimensional")
        drops = whole("drops", drops, 0)
        size = drops * axes[0].size * axes[1].size * self.rx * self.tx
        if size > MAX_RESPONSE_VALUES:
            raise ValueError(f"the response would have {size} values, and the limit is "
                             f"{MAX_RESPONSE_VALUES}: ask for it in parts")
        return self._response(seed_value(seed), drops, _values("frequencies", axes[0]),
                              _values("times", axes[1]))


def channel_response(model: str, frequencies: ArrayLike, times: ArrayLike, drops: int = 1,
                     seed: int = 0, tx: Optional[int] = None, rx: Optional[int] = None,
                     **parameters: Any) -> Array:
    """The matrices of a channel, as (drops, times, frequencies, rx, tx) complex64.

    frequencies are in Hz from the carrier and times in seconds from the start of a drop.
    The other parameters are those of channel_model. A seed gives the same drops here, in
    the channel block and in sweeps.
    """
    channel = channel_model(model, tx, rx, **parameters)
    return channel.response(frequencies, times, drops, seed)
