# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's code runs, its commands parse, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio.ulbc import cli
from helpers import COMMAND, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_in(page, language):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M))


@pytest.mark.parametrize("page, language", [
    pytest.param(page, language, id=f"{page.stem}-{language}")
    for page in PAGES for language in ("python", "sh") if code_in(page, language)])
def test_code_runs(page, language, tmp_path):
    shell = [sys.executable, "-c"] if language == "python" else ["bash", "-ec"]
    done = subprocess.run([*shell, code_in(page, language)], cwd=tmp_path, timeout=300, env={
        **os.environ, "PATH": f"{Path(COMMAND).parent}:{os.environ['PATH']}"})
    assert done.returncode == 0


def test_commands_that_cannot_run_here_parse():
    calls = [
        call for page in PAGES
        for call in re.findall(r"\$ gr_ulbc ([^#\n]*)", page.read_text())]
    assert len(calls) > 5
    for call in calls:
        assert cli._parser().parse_args(shlex.split(call)).run


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_block_reference_has_every_block():
    for path in (ROOT / "grc").glob("*.yml"):
        assert f"`{path.name[5:-10]}`" in (ROOT / "docs/blocks.md").read_text()
