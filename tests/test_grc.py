# SPDX-License-Identifier: GPL-3.0-or-later
"""Every GRC definition, with every choice of each of its lists, generated and run."""

import re

import numpy as np
import pytest
import yaml
from grc_files import add, generate, instantiate, platform, run_window
from helpers import ROOT

DEFINITIONS = [yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("grc/*.block.yml"))]


def variants():
    for definition in DEFINITIONS:
        lists = {p["id"]: p["options"] for p in definition["parameters"] if p["dtype"] == "enum"}
        choices = [{"type": kind} for kind in lists.pop("type", [])] or [{}]
        choices += [{key: option} for key, options in lists.items() for option in options[1:]]
        for choice in choices:
            label = "-".join([definition["id"], *map(str, choice.values())])
            yield pytest.param(definition["id"], choice, id=label)


@pytest.mark.parametrize(("key", "choice"), list(variants()))
def test_definition_runs_on_its_defaults_and_its_callbacks_work(key, choice, tmp_path):
    flowgraph = platform().make_flow_graph()
    flowgraph.options_block.params["id"].set_value("generated")
    has_window = "sink" in key
    flowgraph.options_block.params["generate_options"].set_value(
        "qt_gui" if has_window else "no_gui"
    )
    add(flowgraph, "import", imports="from gnuradio import ortho")
    if key == "ortho_recording_source":
        np.save(
            tmp_path / "two.npy", np.ones((2, 100), complex if choice["type"] == "cc" else float)
        )
        choice = choice | {"path": tmp_path / "two.npy"}
    add(flowgraph, "variable", id="samp_rate", value=16000)
    block = add(flowgraph, key, id="subject", **choice)
    sources, sinks = (
        [port for port in ports if port.domain == "stream"]
        for ports in (block.active_sources, block.active_sinks)
    )

    def ended(port, end_key):
        kind = {"type": "short", "vlen": 2} if port.dtype == "sc16" else {"type": port.dtype}
        kind.setdefault("vlen", port.vlen)
        head = add(flowgraph, "blocks_head", num_items=4000, **kind)
        return head, add(flowgraph, end_key, **kind)

    for port in sinks:
        head, source = ended(port, "blocks_null_source")
        flowgraph.connect(source.sources[0], head.sinks[0])
        flowgraph.connect(head.sources[0], port)
    for port in sources:
        head, sink = ended(port, "blocks_null_sink")
        flowgraph.connect(port, head.sinks[0])
        flowgraph.connect(head.sources[0], sink.sinks[0])

    if has_window:
        strobe = add(flowgraph, "blocks_message_strobe", period=50)
        flowgraph.connect(strobe.sources[0], block.sinks[-1])
        assert "ran" in run_window(generate(flowgraph, tmp_path))
        return
    top = instantiate(generate(flowgraph, tmp_path))
    for callback in block.get_callbacks():
        exec(callback, {"self": top, "samp_rate": 16000, **top.__init__.__globals__})
    top.run()
    ends = [name for name in vars(top) if "null_sink" in name] or ["subject"]
    assert any(vars(top)[name].nitems_read(0) for name in ends)


@pytest.mark.parametrize("definition", DEFINITIONS, ids=lambda each: each["id"])
def test_definition_is_documented_and_checks_its_values(definition):
    assert len(definition["documentation"]) > 100
    assert definition["asserts"]
    # Companion takes a keyword in a callback for a variable of the same name.
    assert not re.search(r"\w=", " ".join(definition["templates"]["callbacks"]))


@pytest.mark.parametrize(
    ("choice", "needs_rate"), [({}, False), ({"wideband": True}, True), ({"type": "ff"}, True)]
)
def test_only_a_wide_steered_beam_needs_a_samp_rate(choice, needs_rate):
    flowgraph = platform().make_flow_graph()
    block = add(flowgraph, "ortho_steered_beamformer", **choice)

    def complaints():
        flowgraph.rewrite()
        flowgraph.validate()
        return [each for each in block.get_error_messages() if "not connected" not in each]

    assert bool(complaints()) == needs_rate
    rate = add(flowgraph, "variable", id="samp_rate", value=16000)
    assert not complaints()
    rate.params["value"].set_value("0")
    assert bool(complaints()) == needs_rate
