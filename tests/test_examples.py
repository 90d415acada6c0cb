# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples, and the code in the manual, run as they stand."""

import re
import sys

import pytest
from grc_files import generate, instantiate, load, run_window
from helpers import ROOT, figure, output_of, run_example


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.grc")), ids=lambda path: path.stem)
def test_companion_example(path, tmp_path):
    flowgraph = load(path)
    script = generate(flowgraph, tmp_path)
    compile(script.read_text(), script, "exec")
    devices = "uhd|soapy|iio|krakensdr|audio|blocks_wavfile_source"
    if any(re.match(devices, block.key) for block in flowgraph.get_enabled_blocks()):
        return  # tests/live/test_radio_examples.py runs the radios' examples on models
    if flowgraph.get_option("generate_options") == "no_gui":
        instantiate(script).run()
        return
    assert "ran" in run_window(script)


def test_no_wire_crosses_a_block_and_nothing_is_cut_off(tmp_path):
    files = sorted(ROOT.glob("examples/*.grc"))
    canvas = ["xvfb-run", "-a", sys.executable, ROOT / "tests/grc_canvas.py"]
    said = output_of(*canvas, *files, cwd=tmp_path)
    assert said.splitlines() == [f"drew {len(files)} flowgraphs"]


@pytest.mark.parametrize(
    ("name", "label", "low", "high"),
    [
        ("null_a_jammer", "after", 8, 9.1),
        ("split_over_processes", "one process", 0, 1e-4),
        ("learn_a_room", "error of the taps", -80, -50),
    ],
)
def test_headless_example(name, label, low, high, tmp_path):
    assert low <= figure(run_example(name, cwd=tmp_path), label) <= high


PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_manuals_code_runs_and_its_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(), {}
    for sample in re.findall(r"```python\n(.*?)```", text, re.S):
        exec(sample, names)
    for link in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / link).exists()
