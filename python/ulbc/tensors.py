# SPDX-License-Identifier: GPL-3.0-or-later
"""PyTorch's tensors and TorchScript, without importing PyTorch."""

import io
import re
import sys
import zipfile
from typing import Any, Optional

import numpy as np

from .arguments import Array


def as_array(value: Any) -> Array:
    """Types that NumPy lacks, such as bfloat16 and qint8, come as float32."""
    if not hasattr(value, "detach"):
        return np.asarray(value)
    tensor = value.detach().cpu()
    if getattr(tensor, "is_quantized", False):
        tensor = tensor.dequantize()
    for plainer in ("to_dense", "resolve_conj", "resolve_neg"):
        if hasattr(tensor, plainer):
            tensor = getattr(tensor, plainer)()
    try:
        return np.asarray(tensor)
    except TypeError:
        return np.asarray(tensor.float())


def as_tensor(value: Any) -> Any:
    return sys.modules["torch"].from_numpy(value) if isinstance(value, np.ndarray) else value


def script_parameters(function: Any) -> Optional[list[str]]:
    """The names of a TorchScript function's parameters. None for any other function."""
    if not type(function).__module__.startswith("torch") or not hasattr(function, "schema"):
        return None
    return [each.name for each in function.schema.arguments if each.name != "self"]


def is_script(value: Any) -> bool:
    kind = type(value)
    return kind.__module__.startswith("torch") and hasattr(kind, "save_to_buffer")


def script_contents(script: Any) -> list[bytes]:
    """Its code, settings and weights, less what differs each time that it is compiled."""
    with zipfile.ZipFile(io.BytesIO(script.save_to_buffer())) as archive:
        return sorted(re.sub(rb"\.___torch_mangle_\d+", b"", archive.read(name))
                      for name in archive.namelist()
                      if not name.endswith(("debug_pkl", "serialization_id")))


def quantises_dynamically(value: Any) -> bool:
    """Whether it takes one scale for all of a call's values, from the largest."""
    if is_script(value):
        return any(re.search(rb"ops\.quantized\.\w+_dynamic", part)
                   for part in script_contents(value))
    return any(re.match(r"torch\..*\.quantized\.dynamic\.", str(kind.__module__))
               for kind in type(value).__mro__)
