# SPDX-License-Identifier: GPL-3.0-or-later
"""A stored sweep is carried on if a user's detector is the same, and only then."""

import functools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import ulbc
from gnuradio.ulbc.fingerprint import KNOWN, UNKNOWN, fingerprint
from helpers import STORED

#: Each defines f, and <a|b> is what changes.
CHANGES = """
class A:
    __slots__ = ("m", "unset")
    def __call__(self): return self.m
f = A(); f.m = <1|2>
---
class Base:
    @staticmethod
    def m(): return <1|2>
class A(Base):
    def __call__(self): return self.m()
f = A()
---
class A:
    @property
    def m(self): return <1|2>
    def __call__(self): return self.m
f = A()
---
class A:
    @functools.cached_property
    def m(self): return <1|2>
    @classmethod
    def detect(cls): return cls().m
f = A.detect
---
class A:
    def __getstate__(self): return {}
    def __call__(self): return self.m
f = A(); f.m = <1|2>
---
class A(dict):
    def __getstate__(self): return {}
    def __call__(self): return self.m
f = A(); f.m = <1|2>
---
class Module:
    def state_dict(self): return {}
    def __call__(self): return self.inner.training
f = Module(); f.inner = Module(); f.inner.training = <True|False>
---
def f(): return f.m
f.m = <1|2>
---
def make(m): return lambda: m
f = functools.partial(lambda inner: inner(), inner=make(<1|2>))
---
options = types.SimpleNamespace(m=<1|2>)
def f(): return options.m
---
options = argparse.Namespace(m=<1|2>)
def f(): return dict(**vars(options))
---
class Mode(enum.Enum): A = 1; B = 2
@dataclasses.dataclass(frozen=True)
class Options: mode: Mode
options = Options(Mode.<A|B>)
def f(): return options
---
options = collections.namedtuple("Options", "m n")(1, collections.deque([<1|2>]))
def f(): return options.n
---
w = np.zeros(4, np.<int32|float32>)
def f(): return w
---
w = scipy.sparse.csr_matrix(np.eye(3) * <1|2>)
def f(): return w
---
dot = np.full(3, <1|2>).dot
def f(): return dot
---
parts = re.compile("a"), np.dtype("f4"), slice(2), np.<tanh|sign>
def f(): return parts
---
a, b = [1], [2]
layers = [a, b, <a|b>]
def f(): return layers
---
rng = np.random.default_rng(<1|2>)
def f(): return rng.normal()
---
link, code = ulbc.link_config(tx=<1|2>), ulbc.TurboCode(40)
def f(): return link, code, ulbc.detect
---
@functools.lru_cache
def m(): return <1|2>
f = np.errstate(all="ignore")(np.vectorize(lambda: m()))
---
def m_1(): return <1|2>
def f(n=1): return globals()[f"m_{n}"]()
---
steps = {"alpha", "beta", "gamma", <"delta"|"omega">}
def f(x): return x in {"one", "two", "three"} or x in steps
---
helpers = types.ModuleType("helpers"); helpers.inner = types.ModuleType("inner")
helpers.inner.M = <1|2>
def m(module): return module.inner.M
def f(): return m(helpers)
---
os.environ["ULBC_TEST_M"] = "<1|2>"
def f(): return os.environ["ULBC_TEST_M"]
---
np.save("w.npy", <1|2>)
def f(path=pathlib.Path("w.npy")): return np.load(path)
---
pathlib.Path("late.py").write_text("M = <1|22>"); sys.modules.pop("late", 0)
importlib.invalidate_caches()
def f():
    from late import M
    return M
---
os.makedirs("site-packages", exist_ok=True); sys.modules.pop("bought", 0)
pathlib.Path("site-packages/bought.py").write_text("def f(): return <1|22>")
importlib.invalidate_caches()
from bought import f
---
calls = <0|5>
def f():
    global calls
    calls += 1
    return calls > 3
---
total, m = [0], <1|2>
def f():
    total[0] += m
    total[0] = m
---
class A:
    calls = <0|5>
    def __call__(self, name="calls"):
        self.calls += 1
        return getattr(self, name)
f = A()
---
hooks = [lambda llr: llr.fill(<0|1>)]
def f(llr):
    hooks.append(print)
    hooks[0](llr)
---
class A:
    def __call__(self, n0):
        loading = self.loading + n0
        return loading
f = A(); f.loading = <0.0|5.0>
---
options = types.SimpleNamespace(floor=<0.0|5.0>)
def f(other):
    other.floor = options.floor + 1
    return other
---
os.makedirs("w", exist_ok=True); np.save("w/v.npy", <1|2>); np.save("v.npy", 0)
folder = pathlib.Path("w")
def f(): return np.load(folder / "v.npy")
---
os.makedirs("w", exist_ok=True); np.save("w/a.npy", <1|2>)
def f(): return np.load(os.path.join("w", "a.npy"))
---
os.makedirs("w", exist_ok=True); np.save("w/b.npy", <1|2>); __file__ = "w/mine.py"
def f(): return np.load(f"{os.path.dirname(__file__)}/b.npy")
---
from scipy.special import <erf|expit> as squash
def f(): return squash
""".split("---")

NO_CHANGES = """
calls = <0|5>
def f():
    global calls
    calls += 1
---
class A:
    def __init__(self): self.calls, self.sizes, self.lock = 0, [], threading.Lock()
    def __call__(self, h):
        self.eval()
        with self.lock:
            self.calls += 1
            self.sizes.append(len(h))
f = A(); f.calls, f.sizes = <0, []|2, [7, 7]>
---
def make(calls, counts):
    def f(name):
        nonlocal calls
        calls += 1
        counts.append(name)
    return f
f = make(<0, []|3, list("aab")>)
---
args = argparse.Namespace(m=4, packets=<100|200>)
def f(): return args.m
---
shape = <1|2>
log = logging.getLogger("mine")
def f(h): log.info(h.shape)  # <a|b>
""".split("---")

IMPORTS = """import argparse, collections, dataclasses, enum, functools, importlib, logging, os
import pathlib, re, sys, threading, types, numpy as np, scipy.sparse
from gnuradio import ulbc
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ULBC_TEST_M", "")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "site-packages")


def digest(case, side):
    before, _, rest = case.partition("<")
    while rest:
        choices, _, rest = rest.partition(">")
        text, _, rest = rest.partition("<")
        before += choices.split("|")[side] + text
    sys.path_importer_cache.clear()
    space = {"__name__": "__main__"}
    exec(IMPORTS + before, space)
    found = fingerprint(space["f"])
    assert found.startswith(KNOWN)
    return found


@pytest.mark.parametrize("case", CHANGES, ids=range(len(CHANGES)))
def test_a_change_is_seen(case):
    assert digest(case, 0) == digest(case, 0) != digest(case, 1)


@pytest.mark.parametrize("case", NO_CHANGES, ids=range(len(NO_CHANGES)))
def test_what_cannot_change_the_llrs_is_not(case):
    assert digest(case, 0) == digest(case, 1)


def test_a_file_that_is_not_found_and_a_users_ufunc_are_unknown():
    np.save("w_1.npy", 1)
    assert fingerprint(lambda n: np.load(f"w_{n}.npy")).startswith(UNKNOWN + "the file '.npy'")
    assert fingerprint(np.frompyfunc(lambda x: x, 1, 1)).startswith(UNKNOWN + "the ufunc")


def test_another_process_gets_the_same_digests():
    script = (f"import sys; sys.path += ['.', 'site-packages', {str(Path(__file__).parent)!r}]"
              f"\nfrom {Path(__file__).stem} import *\n"
              "print(*(digest(case, 0) for case in CHANGES + NO_CHANGES))")
    done = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True,
                          text=True, env={**os.environ, "PYTHONHASHSEED": "7"})
    assert done.stdout.split() == [digest(case, 0) for case in CHANGES + NO_CHANGES]


def sweep(detector, packets=100, output="per.json"):
    return ulbc.sweep(14, detector, link=ulbc.link_config(2, 2, 1.4), packets=packets,
                      workers=1, output=output).points[0]


def search(h, r, noise_variance, m=16):
    return ulbc.detect(h, r, "16qam", "qrdm", m=m, noise_variance=noise_variance,
                       soft=True).llr


class Cached:
    def __init__(self):
        self.calls, self.scales = 0, {}

    def __call__(self, h, r, noise_variance):
        self.calls += 1
        self.last = h
        return self.scales.setdefault(h.shape, 0.5) * search(h, r, noise_variance)


class Learner:
    m = 1

    def __call__(self, h, r, noise_variance):
        self.m = min(self.m + 1, 3)
        return search(h, r, noise_variance, self.m)


class Late:
    calls = 0

    def __call__(self, h, r, noise_variance):
        self.calls += 1
        return search(h, r, noise_variance, 1 if self.calls < 6 else 16)


def test_a_detector_may_count_its_calls_and_fill_a_cache():
    detector = Cached()
    for packets in (50, 50, 100, 150):
        sweep(detector, packets)
    assert sweep(Cached(), 200) == sweep(Cached(), 200, None)


@pytest.mark.parametrize("kind", [Learner, Late])
def test_one_that_has_changed_itself_is_refused(kind):
    sweep(detector := kind())
    with pytest.raises(ValueError, match="has changed, or its settings, weights or state"):
        sweep(detector)


def test_one_that_cannot_be_looked_into_runs_and_is_not_carried_on():
    widths = (16 for _ in range(100))

    def opaque(h, r, noise_variance):
        return search(h, r, noise_variance, next(widths))

    assert sweep(opaque).packet_errors == sweep(search, output=None).packet_errors
    with pytest.raises(ValueError, match="cannot be compared: a builtins.generator"):
        sweep(opaque)


def test_counts_with_the_digest_of_an_older_release_start_again():
    """The file has the counts of one survivor, and a digest that would not tell."""
    shutil.copy(STORED / "sweep-own-detector.json", "per.json")
    old, = ulbc.SweepResult.load("per.json").points
    with pytest.warns(UserWarning, match="start again. It is kept as per.json.old"):
        new = sweep(search)
    assert new == sweep(search, output=None) and new.packet_errors < old.packet_errors
    assert json.loads(Path("per.json.old").read_text())["points"][0]["per"] == old.per
    with pytest.raises(ValueError, match="has changed"):
        sweep(functools.partial(search, m=1))


class BrainFloats:
    """NumPy has no such type, and PyTorch's tensor refuses with this error."""

    def __init__(self, values):
        self.values = values

    def detach(self):
        return self

    cpu = detach

    def float(self):
        return self.values

    def __array__(self, *_, **__):
        raise TypeError("Got unsupported ScalarType BFloat16")


def test_bfloat16_weights_and_results():
    def detector(scale):
        weights = BrainFloats(np.float32([scale]))
        return lambda h, r, n: BrainFloats(weights.float() * search(h, r, n))

    assert sweep(detector(1)).packet_errors == sweep(search, output=None).packet_errors
    assert sweep(detector(1), 150).packets >= 150
    with pytest.raises(ValueError, match="has changed"):
        sweep(detector(2))
