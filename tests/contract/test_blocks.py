# SPDX-License-Identifier: GPL-3.0-or-later
"""The rules that hold for every block, in a flowgraph."""

import random

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from helpers import post, run_block, source_of, tag, wait_until
from subjects import SUBJECTS

pytestmark = pytest.mark.parametrize("subject", SUBJECTS, ids=str)

START = [tag(0, "corr_est")]


@pytest.mark.parametrize("buffer", [7, None])
def test_block_equals_its_twin(subject, buffer):
    x, _ = subject.signals(3000)
    found = run_block(subject.block(), x, tags=START, buffer=buffer).outputs[0]
    np.testing.assert_array_equal(found, subject.process(subject.twin(), x, 0))


def test_tags_come_once_from_input_0_moved_by_the_latency(subject):
    x, _ = subject.signals(3000)
    block = subject.block()
    places = [0, 63, 64, 1000]
    tags = [tag(place * subject.decimation, "mark", place) for place in places]
    found = run_block(block, x, tags=tags, tags_on_all=True, buffer=64).tags
    assert found == [(place + block.latency(), "mark", place) for place in places]


def test_every_setter_is_a_command(subject):
    block = subject.block()
    wanted = {key: values[0] for key, values in subject.setters.items()} | {"report_interval": 500}
    pair = pmt.cons(pmt.intern("adapt"), pmt.PMT_F)
    run = run_block(block, subject.signals(2000)[0], commands=[wanted, pair])
    assert {key: getattr(block, key)() for key in wanted} == wanted
    assert not block.adapt()
    assert [report["offset"] for report in run.reports] == [500, 1000, 1500, 2000]


def test_bad_messages_are_ignored_whole(subject):
    x, _ = subject.signals(2000)
    bad = [pmt.from_long(3), "adapt", {"adapt": False, "no_such_key": 1}, {"adapt": "maybe"}]
    bad += [{"adapt": False, key: -1000} for key in subject.setters]
    found = run_block(subject.block(), x, tags=START, commands=bad).outputs[0]
    np.testing.assert_array_equal(found, subject.process(subject.twin(), x, 0))


def test_survives_being_driven_at_random_while_it_runs(subject):
    x, _ = subject.signals(4000)
    block, flowgraph = subject.block(), gr.top_block()
    for port, samples in enumerate(x):
        flowgraph.connect(source_of(samples, START, repeat=True), (block, port))
    sink = blocks.null_sink(x.itemsize)
    flowgraph.connect(block, sink)
    rng = random.Random(4)
    choices = [*subject.setters.items(), ("adapt", [True, False]), ("report_interval", [0, 50])]

    def keeps_flowing():
        seen = sink.nitems_read(0)
        wait_until(lambda: sink.nitems_read(0) > seen)

    for _ in range(2):
        flowgraph.start(256)
        for turn in range(30):
            key, values = rng.choice(choices)
            getattr(block, f"set_{key}")(rng.choice(values))
            post(block, rng.choice([{key: rng.choice(values)}, {"reset": True}]))
            if turn % 7 == 0:
                block.reset()
            if turn == 15:
                flowgraph.lock()
                flowgraph.unlock()
        keeps_flowing()
        flowgraph.stop()
        flowgraph.wait()
        assert block.nitems_written(0) * subject.decimation == block.nitems_read(0) > 0
