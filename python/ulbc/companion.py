# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks' definitions for GNU Radio Companion call while a flowgraph is edited.

Each function gets a block's fields by their ids. A field that does not evaluate is None. A
check raises an error that names the cause, which GRC shows, with the block in red.
"""

import contextlib
import functools
import inspect
import os
import warnings
from typing import Any, Callable

from . import ulbc_python as native
from .channels import channel_model
from .detection import detector_options

Fields = dict[str, Any]


def _taken_by(function: Callable[..., Any], fields: Fields) -> Fields:
    return {name: fields[name] for name in inspect.signature(function).parameters
            if name in fields}


def _check(function: Callable[[Fields], object]) -> Callable[[Fields], str]:
    """GRC shows no reason for an assertion that fails, but it does for a field's type that
    cannot be worked out. So a check stands in the place of a hidden field's type."""
    @functools.wraps(function)
    def type_of_field(fields: Fields) -> str:
        if fields.get("link") is None or isinstance(fields["link"], native.link_config):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                function(fields)
            return "raw"
        raise ValueError(f"Link must be the ID of a ULBC Link block, not {fields['link']!r}")

    return type_of_field


def link(fields: Fields) -> native.link_config:
    """The Link block's value. GRC deletes the wires of ports that go away. So while a field is
    wrong, this keeps the streams and the antenna counts, or has the most that there can be of
    those in doubt."""
    with contextlib.suppress(ValueError, TypeError):
        return native.link_config(**_taken_by(native.link_config, fields))
    tx, rx = (int(fields[name]) if fields[name] in range(1, most + 1) else most
              for name, most in (("tx", 8), ("rx", 16)))
    with contextlib.suppress(ValueError, TypeError):
        return native.link_config(tx, rx, streams=fields["streams"])
    return native.link_config(tx, rx)


@_check
def check_channel(fields: Fields) -> None:
    """A replay's file is not read: it can be large, and its name may be relative."""
    chosen, own = _taken_by(channel_model, fields), fields["link"]
    del chosen["matrices"]
    if own:
        chosen.update(tx=own.tx, rx=own.rx)
    if chosen["model"].strip().lower() == "replay":
        if not fields["matrices"]:
            raise ValueError("the replay model needs a Replay file")
        if os.path.isabs(
                path := fields["matrices"].partition(":")[0]) and not os.path.isfile(path):
            raise ValueError(f"there is no file {path}")
        chosen.update(model="awgn", subcarrier_spacing=None, axes=None, normalise=False)
    elif fields["matrices"]:
        raise ValueError("a Replay file is for the replay model")
    native.mimo_channel(channel_model(**chosen), fields["snr"],
                        None if own else fields["sample_rate"], fields["seed"],
                        fields["drop_interval"], own, input_level=fields["input_level"])


@_check
def check_detector(fields: Fields) -> None:
    chosen = _taken_by(native.mimo_detector, fields)
    shape = [chosen.pop(name) for name in ("tx", "rx", "modulation")]
    own = fields["link"]
    native.mimo_detector(**chosen,
                         **{} if own else dict(zip(("tx", "rx", "modulation"), shape)))
    if fields["priors"] and not native.takes_priors(1, 1, "qpsk",
                                                    detector_options(fields["algorithm"])):
        raise ValueError(f"{fields['algorithm']} takes no prior input")


def _make_with_detector(block: Callable[..., Any], fields: Fields) -> None:
    """A user's file is not run, and may lie beside the flowgraph."""
    if fields["link"] is None:
        raise ValueError("Link must be the ID of a ULBC Link block")
    chosen = _taken_by(block, fields)
    if isinstance(chosen["detector"], str) and ":" in chosen["detector"]:
        chosen["detector"] = "mmse"
    block(**chosen)


@_check
def check_receiver(fields: Fields) -> None:
    if fields["output"] == "frames" and fields["station"] is None:
        raise ValueError("frames for a MAC need its Station: 0 or 1")
    _make_with_detector(native.receiver, fields)


@_check
def check_mac(fields: Fields) -> None:
    _make_with_detector(native.mac, fields)


def _check_of(block: Callable[..., Any]) -> Callable[[Fields], str]:
    return _check(lambda fields: block(**_taken_by(block, fields)))


check_estimator = _check_of(native.channel_estimator)
check_link = _check_of(native.link_config)
check_modulation = _check_of(native.qam_mapper)
check_transmitter = _check_of(native.transmitter)


@_check
def check_impairments(fields: Fields) -> None:
    shape = [fields[f"interferer_{name}"]
             for name in ("level", "frequency", "bandwidth", "duty")]
    native.impairments(**_taken_by(native.impairments, fields),
                       interferer=None if shape[0] is None else native.interferer(*shape))
