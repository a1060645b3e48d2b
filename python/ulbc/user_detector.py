# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's Python function as a detector: loading it, calling it, and checking its LLRs."""

import functools
import hashlib
import inspect
import sys
import traceback
import types
from pathlib import Path
from typing import Any, Callable, Optional

import numpy as np

from . import feedback
from . import ulbc_python as native
from .arguments import Array
from .fingerprint import fingerprint

_EXTRAS = {"prior_llr", "posterior_llr", "modulation"}

#: A detector may change its own state as it runs, such as a cache or a log. This leads from
#: the digest after a run back to the one before.
_digest_before_run: dict[str, str] = {}


def _describe(error: BaseException) -> str:
    """With the deepest line that is the user's own, as no traceback crosses threads."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    where = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{where}"


@functools.lru_cache(maxsize=32)
def _module_of(path: str, source: bytes) -> types.ModuleType:
    """Runs the file as Python runs a script: it can import its neighbours."""
    module = types.ModuleType(f"_ulbc_detector_{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    if str(Path(path).parent) not in sys.path:
        sys.path.append(str(Path(path).parent))
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot load {path}: {_describe(error)}") from error
    return module


class UserDetector:
    """function(h, r, noise_variance) -> LLRs. It may also take any of _EXTRAS."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        inner = function.func if isinstance(function, functools.partial) else function
        self.name = str(getattr(function, "__name__", None)
                        or getattr(inner, "__name__", type(inner).__name__))
        self._file: Optional[tuple[str, str, bytes]] = None
        try:  # a PyTorch module hides its parameters behind __call__
            signature = inspect.signature(getattr(function, "forward", function))
        except ValueError:  # compiled code may have none
            self._extras = set()
            return
        self._extras = _EXTRAS & signature.parameters.keys()
        try:
            signature.bind("h", "r", "noise_variance", **dict.fromkeys(self._extras))
        except TypeError as error:
            raise ValueError(f"detector '{self.name}' must take (h, r, noise_variance), and "
                             f"optionally prior_llr, posterior_llr and modulation: {error}"
                             ) from None

    @staticmethod
    def from_file(path: str, name: str, source: Optional[bytes] = None) -> "UserDetector":
        if source is None:
            if not Path(path).is_file():
                raise ValueError(f"there is no file {path} for the detector '{name}'")
            source = Path(path).read_bytes()
        module = _module_of(path, source)
        if not callable(getattr(module, name, None)):
            found = [key for key, value in vars(module).items()
                     if inspect.isfunction(value) and value.__module__ == module.__name__]
            raise ValueError(f"{path} has no function '{name}'. It has: "
                             f"{', '.join(found) or 'none'}")
        detector = UserDetector(getattr(module, name))
        detector.name, detector._file = name, (path, name, source)
        return detector

    def __reduce__(self) -> tuple[Any, ...]:
        """A file travels to a cluster's workers as its text."""
        if self._file:
            return UserDetector.from_file, self._file
        return UserDetector, (self.function,)

    @property
    def takes_priors(self) -> bool:
        return bool({"prior_llr", "posterior_llr"} & self._extras)

    def _fingerprint(self) -> str:
        return fingerprint((self.function, self._file and self._file[2]))

    @functools.cached_property
    def digest(self) -> str:
        found = self._fingerprint()
        return _digest_before_run.get(found, found)

    def forgive_own_changes(self) -> None:
        """Call it after a run."""
        _digest_before_run[self._fingerprint()] = self.digest

    def run(self, h: Array, r: Array, noise_variance: Array, prior_llr: Optional[Array],
            posterior_llr: Optional[Array], modulation: str) -> Array:
        """Raises RuntimeError if the function does, and ValueError for a wrong result."""
        shape = (len(h), h.shape[2] * native.bits_per_symbol(modulation))
        given = {"prior_llr": prior_llr, "posterior_llr": posterior_llr,
                 "modulation": modulation}
        extras = {name: np.zeros(shape, np.float32) if given[name] is None else given[name]
                  for name in self._extras}
        unasked = None if "posterior_llr" in extras else posterior_llr
        try:
            with feedback.lending(prior_llr, unasked):
                result = self.function(h, r, noise_variance, **extras)
            llr = np.asarray(result.detach().cpu() if hasattr(result, "detach") else result)
        except BaseException as error:
            raise RuntimeError(f"it raised {_describe(error)}") from None
        if llr.dtype.kind not in "fi":
            raise ValueError(f"it must return an array of real, signed LLRs, not "
                             f"{type(result).__name__} of {llr.dtype}")
        if llr.shape != shape:
            raise ValueError(f"it must return LLRs of shape {shape} for {h.shape[2]} streams "
                             f"of {modulation}, not {llr.shape}")
        with np.errstate(over="ignore"):
            return llr.astype(np.float32, copy=False)
