# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel models, for the channel block, for sweeps and as NumPy arrays."""

import functools
import hashlib
import math
import warnings
from typing import Any, Optional, Union

import numpy as np
from numpy.typing import ArrayLike

from . import ulbc_python as native
from .arguments import Array, choice, numeric, real, seed_value, whole
from .channel_axes import Axes
from .channel_files import Matrices, load_matrices, names_a_file
from .parameters import UNITS
from .values import Value

MAX_RESPONSE_VALUES = 2**30
_RAY_FIELDS = ("delay", "power", "doppler", "bs_angle", "ms_angle", "bs_zenith", "ms_zenith")
_LISTS = ("delays", "powers", "tx_correlation", "rx_correlation")
#: Sweep files name these only where they are set.
_OPTIONAL = {"subcarrier_spacing": None, "delay_spread": None, "bs_rows": 1, "ms_rows": 1,
             "vertical_spacing": 0.5, "bs_polarisation": "single", "ms_polarisation": "single"}

Number = Union[float, str]


def _values(name: str, given: Optional[ArrayLike], allow_complex: bool = False) -> list[Any]:
    if given is None:
        return []
    values = numeric(name, given, allow_complex).ravel()
    return list(values.astype(complex if values.dtype.kind == "c" else float).tolist())


def _checked(name: str, value: Any) -> Any:
    if name in _LISTS:
        return _values(name, value, name.endswith("correlation"))
    if value is None:
        return None
    if name in UNITS:
        return real(name, value, UNITS[name])
    if name.endswith(("element", "polarisation")):
        return choice("antenna element" if name.endswith("element") else "polarisation", value)
    return bool(value) if name in ("random_drops", "uplink") else whole(name, value)


class channel_model(Value, native.channel_model):
    """A checked channel. The defaults are the paper's; docs/channel.md has the rest.

    model: scme-suburban, scme-urban-macro, scme-urban-macro-15, scme-urban-micro, tdl-a to
        tdl-e, cdl-a to cdl-e, epa, eva, etu, custom, rayleigh-flat, rayleigh, awgn or replay.
        A file's name replays that file.
    tx, rx: antennas, up to 8 and 128. None takes those of the matrices, or of the link that
        the channel is used with, and is otherwise 4.
    carrier: Hz. speed: of the mobile, in km/h.
    delay_spread: TDL and CDL: the RMS delay spread in seconds. None is 100e-9.
    random_drops: SCM-E: draw delays, powers and angles as TR 25.996 does.
    delays, powers: seconds and dB, for custom or in place of an SCM-E table's.
    tx_correlation, rx_correlation: delay profiles and TDL: one coefficient, or the matrix.

    SCM-E and CDL have a base station (bs) and a mobile (ms):
    uplink: the mobile transmits.
    bs_spacing, ms_spacing: wavelengths. None is 10 for SCM-E, and 0.5 for CDL.
    bs_orientation, ms_orientation: degrees that are added to the azimuths.
    travel_direction: degrees from the mobile's broadside. None draws it in each drop.
    bs_element, ms_element: omni, 3-sector or tr38901.
    bs_rows, ms_rows, vertical_spacing: CDL: a planar array, with wavelengths between rows.
    bs_polarisation, ms_polarisation: CDL: single, cross (45 degrees either way) or vh.

    replay takes:
    matrices: (n, rx, tx), as an array or a .npy, .npz, .mat or HDF5 file. FILE:NAME picks an
        array, such as FILE:channel.H in a struct or FILE:data/H in a group.
    subcarrier_spacing: Hz between tones, if they are wideband: (drops, tones, rx, tx).
    axes: their order if it is another, such as "rx,tx,tones,drops". That of real and
        imaginary parts is "complex".
    normalise: True scales them to a mean gain of 1, and "drop" scales each drop.
    repair: take out empty drops, guard tones and a common delay, and undo the FFT's order,
        with a warning. False replays the matrices as they are.
    """

    def __init__(self, model: str = "scme-suburban", tx: Optional[int] = None,
                 rx: Optional[int] = None, *, carrier: Number = 3.7e9, speed: Number = 120,
                 random_drops: bool = False, uplink: bool = False,
                 bs_spacing: Optional[float] = None, ms_spacing: float = 0.5,
                 bs_orientation: Optional[float] = None,
                 ms_orientation: Optional[float] = None,
                 travel_direction: Optional[float] = None, bs_element: str = "omni",
                 ms_element: str = "omni", delays: Optional[ArrayLike] = None,
                 powers: Optional[ArrayLike] = None,
                 tx_correlation: Optional[ArrayLike] = None,
                 rx_correlation: Optional[ArrayLike] = None, matrices: Matrices = None,
                 subcarrier_spacing: Optional[Number] = None, axes: Axes = None,
                 normalise: Union[bool, str] = False, delay_spread: Optional[Number] = None,
                 bs_rows: int = 1, ms_rows: int = 1, vertical_spacing: float = 0.5,
                 bs_polarisation: str = "single", ms_polarisation: str = "single",
                 repair: bool = True) -> None:
        given = {name: _checked(name, value) for name, value in list(locals().items())
                 if name not in ("self", "model", "matrices", "axes", "normalise", "repair",
                                 "__class__")}
        if matrices is None and names_a_file(model):
            model, matrices = "replay", model
        self._given = given = {"model": choice("channel", model), **given}
        h = np.empty((0, 1, 0, 0), np.complex64)
        if matrices is not None:
            h, given["subcarrier_spacing"] = load_matrices(
                matrices, given["subcarrier_spacing"], axes, normalise, repair)
        elif axes or normalise or not repair:
            raise ValueError("axes, normalise and repair are for the matrices of the replay "
                             "channel")
        defaults = self._defaults(h)
        self.parameters: dict[str, Any] = {**given, **defaults}
        chosen = native.channel_parameters()
        chosen.tones, chosen.tone_spacing = h.shape[1], given["subcarrier_spacing"] or 0
        for name, value in self.parameters.items():
            if name != "subcarrier_spacing":
                setattr(chosen, name, value)
        for name, default in _OPTIONAL.items():
            if self.parameters[name] == default:
                del self.parameters[name]
        self._shape = h.shape if h.shape[1] > 1 else (len(h),) + h.shape[2:]
        native.channel_model.__init__(self, chosen, h)

    def _defaults(self, h: Array) -> dict[str, Any]:
        """The values of the parameters that were left to follow from the others."""
        given, family = self._given, self._given["model"][:3]
        defaults: dict[str, Any] = {"bs_spacing": 0.5 if family == "cdl" else 10.0,
                                    "delay_spread": 100e-9 if family in ("tdl", "cdl")
                                    else None}
        for end, size in zip(("rx", "tx"), h.shape[2:]):
            if size and given[end] not in (None, size):
                raise ValueError(f"the matrices are {h.shape[2]} x {h.shape[3]} (rx x tx), "
                                 "but "
                                 f"the channel has {end} = {given[end]}")
            implied = size or math.isqrt(len(given[f"{end}_correlation"]))
            if given[end] is None and (size or implied > 1):
                given[end] = implied
            defaults[end] = 4
        # Until there is a link, an array has the fewest antennas that fill it.
        for side, end in zip(("bs", "ms"), ("rx", "tx") if given["uplink"] else ("tx", "rx")):
            column = given[f"{side}_rows"] * (1 + (given[f"{side}_polarisation"] != "single"))
            if column > 0 and 4 % column:
                defaults[end] = column
        return {name: value for name, value in defaults.items() if given[name] is None}

    def arguments(self) -> dict[str, Any]:
        matrices = self._gains().reshape(self._shape)
        matrices.flags.writeable = False
        return {**{name: None if value == [] else value for name,
                   value in self._given.items()},
                "matrices": matrices if matrices.size else None}

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self.arguments(),)

    def _identity(self) -> dict[str, Any]:
        return self.describe()

    def replace(self, **changes: Any) -> "channel_model":
        """A channel with these arguments changed."""
        arguments = self.arguments()
        if all(name != "matrices" and arguments.get(name, self) == value
               for name, value in changes.items()):
            return self
        if changes.keys() & {"matrices", "repair"}:
            return channel_model(**{**arguments, **changes})
        return _rebuilt({**arguments, **changes})

    def for_link(self, link: native.link_config) -> "channel_model":
        """The same channel, with the link's antenna counts where none were given."""
        return self.replace(**{end: getattr(link, end) for end in ("tx", "rx")
                               if self._given[end] is None})

    @functools.cached_property
    def _digest(self) -> str:
        return hashlib.sha256(self._gains().data).hexdigest()

    def describe(self) -> dict[str, Any]:
        """The parameters as JSON can hold them. A digest stands for replayed matrices."""
        description = dict(self.parameters)
        for name in ("tx_correlation", "rx_correlation"):
            description[name] = [[value.real, value.imag] for value in description[name]]
        if self._shape[0]:
            description["matrices_sha256"] = self._digest
        if len(self._shape) == 4:
            description["tones"] = self._shape[1]
        return description

    def rays(self, drop: int = 0, seed: int = 0) -> Array:
        """A drop's rays, as records of delay, power, doppler, bs_angle and ms_angle. Those of
        CDL also have bs_zenith and ms_zenith."""
        rows = self._rays(seed_value(seed), whole("drop", drop, 0, 2**63))
        names = _RAY_FIELDS[:None if self.parameters["model"].startswith("cdl") else -2]
        return np.rec.fromarrays(np.transpose(rows)[:len(names)],
                                 [(name, float) for name in names])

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
        return self._response(seed_value(seed), 0, drops, _values("frequencies", axes[0]),
                              _values("times", axes[1]))


def _rebuilt(arguments: dict[str, Any]) -> channel_model:
    with warnings.catch_warnings():  # the original was repaired, and gave its warnings
        warnings.simplefilter("ignore")
        return channel_model(**arguments, repair=arguments["matrices"] is None)


def channel_response(model: str, frequencies: ArrayLike, times: ArrayLike, drops: int = 1,
                     seed: int = 0, tx: Optional[int] = None, rx: Optional[int] = None,
                     **parameters: Any) -> Array:
    """The matrices of a channel, as (drops, times, frequencies, rx, tx) complex64.

    frequencies: Hz from the carrier.
    times: seconds from the start of a drop.
    drops: independent draws of the channel.
    seed: it gives the same drops here, in the channel block and in sweeps.
    model, tx, rx and the other parameters: as for channel_model.
    """
    channel = channel_model(model, tx, rx, **parameters)
    return channel.response(frequencies, times, drops, seed)
