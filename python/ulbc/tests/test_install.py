# SPDX-License-Identifier: GPL-3.0-or-later
"""What cmake --install gives, from a prefix with a space in it, and its removal."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from gnuradio.ulbc import ulbc_python
from helpers import BUILD, ROOT, STORED

CLEAN = {
    name: value
    for name, value in os.environ.items() if name not in ("PYTHONPATH", "GRC_BLOCKS_PATH")}


def run(*command, env=CLEAN, **options):
    done = subprocess.run(command, capture_output=True, text=True, env=env, timeout=500,
                          **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def prefix(tmp_path):
    """The build's record of the user's own install is put back afterwards."""
    manifest = BUILD / "install_manifest.txt"
    before = manifest.read_bytes() if manifest.exists() else None
    run("cmake", "--install", BUILD, "--prefix", tmp_path / "a prefix")
    shutil.move(manifest, tmp_path / "manifest")
    if before is not None:
        manifest.write_bytes(before)
    return tmp_path / "a prefix"


def test_the_command_works_at_once_and_info_says_what_else_to_set(prefix, tmp_path):
    command = prefix / "bin/gr_ulbc"
    assert "PER" in run(command, "sim", "--snr", "20", "--packets", "1", cwd="/")
    report = run(command, "info", cwd="/")
    assert f"in {prefix}" in report
    fixes = "\n".join(line for line in report.splitlines() if "export " in line)
    example = prefix / "share/gnuradio/examples/ulbc/stages.grc"
    assert "PER" in run("bash", "-ec",
                        f'{fixes}\ngrcc "{example}"\n{sys.executable} stages.py', cwd=tmp_path,
                        env={
                            **CLEAN, "HOME": str(tmp_path)})
    assert list(prefix.rglob("ulbc_python.pyi")) and list(prefix.rglob("py.typed"))


def test_an_outside_program_links_against_it(prefix, tmp_path):
    run("cmake", "-S", ROOT / "apps/examples/outside", "-B", tmp_path / "build",
        f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", tmp_path / "build")
    assert run(tmp_path / "build/outside").splitlines() == [
        "bits 1 0 0 1", "100 packets, 0 errors"]
    ours, own = map(int, re.findall(r" (\d+)(?:,|$)", run(tmp_path / "build/compare").strip()))
    assert 0 < ours < 100 and abs(own - ours) <= 2

    # Its library serves the command too.
    command, own = prefix / "bin/gr_ulbc", f"{tmp_path}/build/libdetectors.so:exhaustive"
    ml, exhaustive = json.loads(run(
        command, "sim", "--antennas", "2", "--snr", "14", "--packets", "100", "--decisions",
        "soft", "--detector", f"ml,{own}", "--json"))["points"]
    assert exhaustive["detector"] == "exhaustive" and exhaustive["nodes_mean"] == 256
    assert exhaustive["packet_errors"] == ml["packet_errors"] > 0
    run(command, "rx", STORED / "recording-v1.sigmf-meta", "--output", tmp_path / "out",
        "--detector", own)


def test_uninstall_leaves_no_file(prefix, tmp_path):
    run(prefix / "bin/gr_ulbc", "--version")
    run("cmake", f"-DMANIFEST={tmp_path / 'manifest'}", "-P", ROOT / "cmake/uninstall.cmake")
    assert [path for path in prefix.rglob("*")
            if not path.is_dir() or "ulbc" in path.name] == []


def test_the_stubs_name_what_the_module_has():
    def names(body):
        return {getattr(node, "name", None) or node.target.id: node for node in body
                if not isinstance(node, (ast.Expr, ast.ImportFrom, ast.Assign))}

    def public(every):
        return {name for name in every if not name.startswith("_")}

    stubs = names(ast.parse((ROOT / "python/ulbc/ulbc_python.pyi").read_text()).body)
    assert public(stubs) == public(vars(ulbc_python))
    for name in public(stubs) - {"channel_parameters"}:
        if isinstance(stubs[name], ast.ClassDef):
            assert public(names(stubs[name].body)) == public(vars(getattr(ulbc_python,
                                                                          name))), name
