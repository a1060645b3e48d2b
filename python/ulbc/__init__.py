# SPDX-License-Identifier: GPL-3.0-or-later
"""A spatial-multiplexing MIMO-OFDM link around the ULBC QRD-M detector."""

from . import companion, signatures, values
from .adaptation import Choice, adapt
from .channels import channel_model, channel_response
from .coding import TurboCode
from .detection import Detection, detect, qrdm_nodes
from .flowgraph import connect_antennas
from .modulation import constellation, demodulate, modulate
from .sweeps.points import Point
from .sweeps.results import SweepResult
from .sweeps.runner import sweep
from .udp import udp_source
from .ulbc_python import (
    bit_deinterleaver, bit_interleaver, channel_estimator, error_rate_sink,
    frame_builder, impairments, instruction_set, instruction_sets, interferer, link_config,
    mac, mimo_channel, mimo_detector, mmse_equaliser, ofdm_demodulator, ofdm_modulator,
    packet_source, pdu_assembler, qam_demapper, qam_mapper, receiver, synchroniser,
    transmitter, turbo_decoder, turbo_encoder, use_instruction_set, version,
)

__version__ = version
__all__ = [
    "Choice", "Detection", "Point", "SweepResult", "TurboCode", "adapt", "bit_deinterleaver",
    "bit_interleaver", "channel_estimator", "channel_model", "channel_response",
    "companion", "connect_antennas", "constellation", "demodulate",
    "detect", "error_rate_sink", "frame_builder", "impairments", "instruction_set",
    "instruction_sets", "interferer", "link_config", "mac", "mimo_channel", "mimo_detector",
    "mmse_equaliser", "modulate", "ofdm_demodulator", "ofdm_modulator", "packet_source",
    "pdu_assembler", "qam_demapper", "qam_mapper", "qrdm_nodes", "receiver", "sweep",
    "synchroniser", "transmitter", "turbo_decoder", "turbo_encoder",
    "udp_source", "use_instruction_set",
]

for _member in map(globals().get, __all__):
    if isinstance(_member, type) and _member.__module__.endswith(".ulbc_python"):
        signatures.dress(_member)
values.make_native_values()
