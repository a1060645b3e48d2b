# SPDX-License-Identifier: GPL-3.0-or-later
"""The MIMO detectors on NumPy arrays."""

import contextlib
import math
import warnings
from dataclasses import dataclass
from typing import Optional, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike

from . import feedback
from . import ulbc_python as native
from .arguments import Array, choice, llr_array, numeric, real, require_finite, whole
from .modulation import demodulate

Survivors = Union[None, int, Sequence[int]]


@dataclass(frozen=True)
class Detection:
    """What detect() has found. n stands for its batch axes."""

    symbols: Array  #: (n, Nt) complex64, in the caller's antenna order
    nodes: Array  #: (n,) the tree nodes that each search needed
    llr: Optional[Array]  #: (n, Nt * bits) float32 if soft: ln P(1)/P(0), less the prior
    truncated: Array  #: (n,) whether the sphere decoder's node budget ended the search
    modulation: str = "16qam"

    @property
    def bits(self) -> Array:
        """(n, Nt * bits) uint8: the hard decisions, with the priors taken into account."""
        return demodulate(self.symbols, self.modulation)


def detector_options(algorithm: str = "ulbc", m: Survivors = None,
                     ordering: str = "sorted", soft: bool = False,
                     llr_clip: Optional[float] = None, threshold: float = 4.0,
                     node_budget: Optional[int] = None,
                     passes: Optional[int] = None) -> native.detector_options:
    return native.detector_options(
        algorithm,
        None if m is None else [whole("m", value) for value in np.ravel(m).tolist()],
        ordering,
        bool(soft),
        None if llr_clip is None else real("llr_clip", llr_clip),
        real("threshold", threshold),
        None if node_budget is None else whole("node_budget", node_budget),
        None if passes is None else whole("passes", passes))


def _batch_shape(h: Array, r: Array) -> tuple[int, ...]:
    """The leading axes of h and r broadcast against each other."""
    if h.ndim < 2:
        raise ValueError(f"h must have the shape (n, Nr, Nt) or (Nr, Nt), not {h.shape}")
    with contextlib.suppress(ValueError):
        if r.shape[-1:] == h.shape[-2:-1] and r.ndim >= h.ndim - 1:
            return np.broadcast_shapes(h.shape[:-2], r.shape[:-1])
    wanted = ", ".join(map(str, h.shape[:-1] if h.ndim > 2 else ("n", len(h))))
    raise ValueError(f"r must have the shape ({wanted}) to go with h of shape {h.shape}, "
                     f"not {r.shape}")


def _flattened(values: Array, batch: tuple[int, ...], axes: int) -> Array:
    """With one batch axis before the last so many, which has a length of 1 if it can."""
    own = values.shape[values.ndim - axes:]
    if values.size == math.prod(own):
        return values.reshape((1,) + own)
    return np.broadcast_to(values, batch + own).reshape((math.prod(batch),) + own)


def _variances(given: Optional[ArrayLike], batch: tuple[int, ...]) -> Optional[Array]:
    if given is None:
        return None
    noise = numeric("noise_variance", given)
    require_finite("noise_variance", noise)
    if np.any(noise < 0):
        raise ValueError("noise_variance must not be negative")
    try:
        return _flattened(noise[..., 0] if noise.shape == batch + (1,) else noise, batch, 0)
    except ValueError:
        raise ValueError("noise_variance must be one number, or one for each of the "
                         f"{math.prod(batch)} vectors, not of shape {noise.shape}") from None


def _priors(name: str, given: Optional[ArrayLike], batch: tuple[int, ...],
            bits: int) -> Optional[Array]:
    if given is None:
        return None
    priors = llr_array(name, given)
    if priors.shape != batch + (bits,) and (batch, priors.shape) != ((1,), (bits,)):
        raise ValueError(f"{name} must have the shape {batch + (bits,)}, not "
                         f"{priors.shape}")
    if np.isnan(priors).any():
        raise ValueError(f"{name} has a NaN: give 0 for a bit that is not known")
    with np.errstate(over="ignore"):
        return priors.astype(np.float32, copy=False)


def _whitened(h: Array, r: Array, covariance: Array) -> tuple[Array, Array]:
    batch, rx = r.shape[:-1], r.shape[-1]
    if covariance.shape not in ((rx, rx), batch + (rx, rx)):
        raise ValueError(f"noise_covariance must have the shape ({rx}, {rx}) or "
                         f"{batch + (rx, rx)}, not {covariance.shape}")
    require_finite("noise_covariance", covariance)
    asymmetry = np.abs(covariance - covariance.conj().swapaxes(-1, -2))
    if np.any(asymmetry > 1e-4 * np.abs(covariance).max((-1, -2), keepdims=True)):
        raise ValueError("noise_covariance must be Hermitian")
    try:
        whitener = np.linalg.inv(np.linalg.cholesky(covariance.astype(complex)))
    except np.linalg.LinAlgError:
        raise ValueError("noise_covariance must be positive definite: add the white noise's "
                         "variance to its diagonal") from None
    return whitener @ h, (whitener @ r[..., None])[..., 0]


def _single_precision(h: Array, r: Array,
                      noise: Optional[Array]) -> tuple[Array, Array, Optional[Array]]:
    """Doubles far from one are scaled first, so that they survive the conversion."""
    if h.dtype != np.complex64 and h.size:
        exponent = int(np.frexp(np.abs(h).max())[1])
        if abs(exponent) > 30:
            scale = 2.0 ** -max(exponent, -1000)
            h, r = h * scale, r * scale
            noise = None if noise is None else noise.astype(float) * scale * scale
    return (h.astype(np.complex64, copy=False), r.astype(np.complex64, copy=False),
            None if noise is None else noise.astype(np.float32, copy=False))


def detect(h: ArrayLike, r: ArrayLike, modulation: str = "16qam", algorithm: str = "ulbc",
           m: Survivors = None, ordering: str = "sorted",
           noise_variance: Optional[ArrayLike] = None, soft: bool = False,
           llr_clip: Optional[float] = None, threshold: float = 4.0,
           node_budget: Optional[int] = None,
           prior_llr: Optional[ArrayLike] = None,
           noise_covariance: Optional[ArrayLike] = None,
           posterior_llr: Optional[ArrayLike] = None) -> Detection:
    """Find the symbols x in r = h x + noise.

    h: (n, Nr, Nt), or (Nr, Nt) for all vectors. r: (n, Nr), or (Nr,) for n = 1.
        n may be several batch axes, which broadcast. Nt is 1 to 8, and Nr from Nt to 128.
    modulation: qpsk, 16qam, 64qam or 256qam.
    soft: give log-likelihood ratios (LLRs) too.
    algorithm: ulbc, ulbc-paper, qrdm, sphere, babai, ml, zf, mmse, qrdm-adaptive,
        qrdm-feedback, mmse-pic, ep or lord.
    m: the survivors, one number or one for each of the 2 Nt levels from the root.
        For lord: the most roots of each tree.
    ordering: sorted, unsorted or mmse.
    noise_variance: of a complex sample; one number or one for each vector. Soft output,
        mmse and qrdm-adaptive need it.
    noise_covariance: in its place, that of noise and interference: (Nr, Nr) or (n, Nr, Nr).
    llr_clip: the largest LLR. By default ml, sphere, zf and mmse have none.
    threshold: X of qrdm-adaptive. node_budget: where sphere gives up.
    prior_llr: (n, Nt * bits) a priori LLRs, for ulbc, qrdm, lord, sphere, ml, mmse-pic, ep.
        The result's llr is then extrinsic: a posteriori, less the prior.
    posterior_llr: with prior_llr, the decoder's a posteriori LLRs. mmse-pic and ep take their
        soft symbols from these, and the tree searches have no use for them.
    """
    if posterior_llr is None:
        posterior_llr = feedback.posteriors_of(prior_llr)
    elif prior_llr is None:
        raise ValueError("posterior_llr needs the prior_llr that it goes with")
    options = detector_options(algorithm, m, ordering, soft, llr_clip, threshold,
                               node_budget)
    h, r = numeric("h", h, True), numeric("r", r, True)
    if r.ndim == 1 and h.ndim >= 2:
        r = r.reshape(1, -1) if r.size else r.reshape(0, h.shape[-2])
    batch = _batch_shape(h, r)
    r, noise = np.broadcast_to(r, batch + r.shape[-1:]), _variances(noise_variance, batch)
    if noise_covariance is not None:
        if noise is not None:
            raise ValueError("give noise_variance or noise_covariance, not both")
        h, r = _whitened(h, r, numeric("noise_covariance", noise_covariance, True))
        noise = np.ones(())

    with np.errstate(over="ignore", invalid="ignore"):
        inputs = _single_precision(_flattened(h, batch, 2),
                                   r.reshape(math.prod(batch), r.shape[-1]), noise)
    bits = h.shape[-1] * native.bits_per_symbol(modulation)
    symbols, nodes, llr, truncated, counts = native.detect(
        whole("Nt", h.shape[-1]), modulation, options, *inputs,
        _priors("prior_llr", prior_llr, batch, bits),
        _priors("posterior_llr", posterior_llr, batch, bits))
    if counts.erased:
        require_finite("h", h)
        require_finite("r", r)
        raise ValueError("r or noise_variance is too large beside h for single precision")
    if counts.truncated and node_budget is None:
        warnings.warn(f"sphere gave up on {counts.truncated} vectors at its limit of "
                      f"{counts.nodes_max} nodes: see Detection.truncated", stacklevel=2)
    return Detection(symbols.reshape(batch + symbols.shape[1:]), nodes.reshape(batch),
                     llr.reshape(batch + llr.shape[1:]) if soft else None,
                     truncated.reshape(batch), choice("modulation", modulation))


def qrdm_nodes(tx: int = 4, modulation: str = "16qam", m: Survivors = None) -> int:
    """The nodes that qrdm visits for every vector. ulbc needs at most 2 tx more.

    tx: transmit antennas. modulation, m: as for detect().
    """
    return native.qrdm_nodes(whole("tx", tx), modulation, detector_options("qrdm", m))
