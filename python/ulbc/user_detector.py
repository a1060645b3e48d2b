# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's Python function as a detector: loading it, calling it, and checking its LLRs."""

import copy
import functools
import hashlib
import inspect
import sys
import traceback
import types
from pathlib import Path
from typing import Any, Callable, NamedTuple, Optional

import numpy as np

from . import feedback, tensors
from . import ulbc_python as native
from .arguments import Array
from .fingerprint import UNKNOWN, fingerprint, reaches

_EXTRAS = {"prior_llr", "posterior_llr", "modulation"}


class _Run(NamedTuple):
    digest: str  #: before it
    arguments: tuple[Any, ...]  #: of its first call
    llr: Array


#: The latest runs that changed their detector's state, by the digest that each left behind.
_runs: dict[str, _Run] = {}
_MOST_RUNS = 16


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
        self._run: Optional[_Run] = None
        module = getattr(function, "_orig_mod", function)  # of torch.compile
        forward = getattr(module, "forward", module)  # __call__ hides its parameters
        scripted = tensors.script_parameters(forward)
        self._takes_tensors, self._extras = scripted is not None, _EXTRAS & {*(scripted or ())}
        if self._takes_tensors:
            return
        try:
            signature = inspect.signature(forward)
        except ValueError:  # compiled code may have none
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

    @functools.cached_property
    def needs_single_packets(self) -> bool:
        """In a shared call, one packet's large values would round the others' to 0."""
        return "torch" in sys.modules and reaches(self.function, tensors.quantises_dynamically)

    def _fingerprint(self) -> str:
        return fingerprint((self.function, self._file and self._file[2]))

    def _repeats(self, run: _Run) -> bool:
        """Whether it answers as before the run, and has settled. A cache does, and a detector
        that learns or draws random numbers does not."""
        states = []
        for _ in range(2):
            try:
                llr = self._call(*copy.deepcopy(run.arguments))
            except (RuntimeError, ValueError):
                return False
            if not np.array_equal(llr, run.llr):
                return False
            states.append(self._fingerprint())
        return states[0] == states[1]

    @functools.cached_property
    def digest(self) -> str:
        """That from before an earlier run, if the run did no more than fill a cache."""
        found = self._fingerprint()
        if found in _runs and self._repeats(run := _runs[found]):
            self._run = run
            return run.digest
        return found

    def forgive_own_changes(self) -> None:
        """Call it after a run."""
        after = self._fingerprint()
        if self._run and after != self.digest and not after.startswith(UNKNOWN):
            _runs[after] = self._run
            if len(_runs) > _MOST_RUNS:
                del _runs[next(iter(_runs))]

    def run(self, *arguments: Any) -> Array:
        """Takes _call's arguments. Raises RuntimeError if the function does, and ValueError
        for a wrong result."""
        if self._run or "digest" not in vars(self):  # only a sweep asks for a digest
            return self._call(*arguments)
        kept = copy.deepcopy(arguments)
        llr = self._call(*arguments)
        self._run = self._run or _Run(self.digest, kept, llr.copy())
        return llr

    def _call(self, h: Array, r: Array, noise_variance: Array, prior_llr: Optional[Array],
              posterior_llr: Optional[Array], modulation: str) -> Array:
        shape = (len(h), h.shape[2] * native.bits_per_symbol(modulation))
        given = {"prior_llr": prior_llr, "posterior_llr": posterior_llr,
                 "modulation": modulation}
        extras = {name: np.zeros(shape, np.float32) if given[name] is None else given[name]
                  for name in self._extras}
        unasked = None if "posterior_llr" in extras else posterior_llr
        wrap = tensors.as_tensor if self._takes_tensors else lambda value: value
        try:
            with feedback.lending(prior_llr, unasked):
                result = self.function(wrap(h), wrap(r), wrap(noise_variance),
                                       **{name: wrap(each) for name, each in extras.items()})
            llr = tensors.as_array(result)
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
