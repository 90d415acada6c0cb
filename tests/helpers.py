# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures, and a flowgraph around one block."""

import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.ortho.flowgraphs import StatusLog
from gnuradio.ortho.flowgraphs import tag as tag

ROOT = Path(__file__).parents[1]


def db(x):
    """Mean power."""
    return 10 * np.log10(np.mean(np.abs(np.asarray(x, complex)) ** 2) + 1e-300)


def relative_error(found, expected):
    assert np.shape(found) == np.shape(expected)
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def figure(text, label):
    """The number that a command printed after a label."""
    return float(re.search(re.escape(label) + r":?\s+([-+]?[\d.]+)", text)[1])


def output_of(*words, cwd):
    result = subprocess.run(words, cwd=cwd, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stderr
    assert "Traceback" not in result.stderr
    return result.stdout


def run_example(name, *words, cwd):
    return output_of(sys.executable, ROOT / f"examples/{name}.py", *words, cwd=cwd)


def source_of(samples, tags=(), repeat=False):
    samples = np.asarray(samples)
    if samples.dtype == np.int16:
        return blocks.vector_source_s(samples.ravel().tolist(), repeat, samples.ndim, list(tags))
    make = blocks.vector_source_c if np.iscomplexobj(samples) else blocks.vector_source_f
    return make(samples.tolist(), repeat, 1, list(tags))


def sink_of(kind):
    return blocks.vector_sink_s(2) if kind == "q" else getattr(blocks, f"vector_sink_{kind}")()


@dataclass
class Run:
    outputs: list
    tags: list
    """Of output 0, as (offset, key, value)."""
    reports: list


def run_block(block, inputs, outputs=None, tags=(), commands=(), buffer=None, tags_on_all=False):
    """`outputs` has a letter for each: c, f, s, or q for sc16. `commands` come before samples."""
    if outputs is None:
        outputs = "c" if np.iscomplexobj(inputs[0]) else "f"
    flowgraph = gr.top_block()
    for port, samples in enumerate(inputs):
        own_tags = tags if port == 0 or tags_on_all else ()
        flowgraph.connect(source_of(samples, own_tags), (block, port))
    sinks = [sink_of(kind) for kind in outputs]
    for port, sink in enumerate(sinks):
        flowgraph.connect((block, port), sink)
    log = StatusLog(flowgraph, block)
    for message in commands:
        post(block, message)
    flowgraph.run(buffer or 10**7)
    found = [
        (each.offset, str(each.key), pmt.to_python(each.value))
        for each in (sinks[0].tags() if sinks else ())
    ]
    return Run([np.array(sink.data()) for sink in sinks], found, log.reports())


def post(block, message):
    ready = message if isinstance(message, pmt.pmt_base) else pmt.to_pmt(message)
    block.to_basic_block()._post(pmt.intern("cmd"), ready)


def wait_until(condition):
    """The deadline only turns a hang into a failure."""
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)
