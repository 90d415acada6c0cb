# SPDX-License-Identifier: GPL-3.0-or-later
"""The calibrator block under radios' tags, restarts and other calibrators' messages."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ortho
from gnuradio.ortho.scenes import white_noise
from helpers import relative_error, run_block, source_of, tag

RATE, N, AT = 1e6, 9000, 4000
SOURCE = white_noise(2 * N)


def stamp(offset, sample):
    value = pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(sample / RATE))
    return gr.tag_utils.python_to_tag((offset, pmt.intern("rx_time"), value, pmt.PMT_F))


def after_gap(lost, at=AT):
    return np.delete(SOURCE, range(at, at + lost))[:N]


def connected(block, streams):
    flowgraph = gr.top_block()
    sources = [source_of(samples, tags) for samples, tags in streams]
    sinks = [blocks.vector_sink_c() for _ in streams]
    for port, (source, sink) in enumerate(zip(sources, sinks, strict=True)):
        flowgraph.connect(source, (block, port), sink)
    return flowgraph, sources, sinks


def small(**arguments):
    return ortho.array_calibrator_cc(2, max_delay=16, length=1000, **arguments)


@pytest.mark.parametrize("stagger", [0, 300])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("given", "tagged"), [(0.996, 1), (1, 4), (1.004, 4), (1, 2.5), (0.5, 1), (None, 1)]
)
def test_a_common_gap_leaves_the_inputs_aligned(given, tagged, order, stagger):
    def stream(at):
        rates = [tag(offset, "rx_rate", tagged * RATE) for offset in (0, at)]
        return after_gap(700, at), [stamp(0, 0), stamp(at, at + 700), *rates][::order]

    block = small(sample_rate=given and given * RATE)
    flowgraph, _, sinks = connected(block, [stream(AT), stream(AT + stagger)])
    flowgraph.run()
    assert relative_error(*(np.array(sink.data()[-2000:]) for sink in sinks)) < 1e-3
    assert block.latency() == 56


def test_the_rate_and_frequency_may_come_on_any_input_and_a_tag_stays_on_its_sample():
    first = after_gap(500), [tag(AT, "mark"), stamp(0, 0), stamp(AT, AT + 500)]
    second = SOURCE[:N], [stamp(0, 0), tag(AT, "rx_rate", RATE), tag(0, "rx_freq", 1e9)]
    block = small()
    flowgraph, _, sinks = connected(block, [first, second])
    flowgraph.run()
    offsets = [each.offset for each in sinks[0].tags()][1:]
    assert offsets == [AT + 556] * 2
    np.testing.assert_allclose([sink.data()[AT + 556] for sink in sinks], SOURCE[AT + 500], 1e-3)
    assert block.calibration()["frequency"] == 1e9


@pytest.mark.parametrize("is_given", [False, True])
def test_a_second_run_is_as_the_first(is_given):
    first = after_gap(500), [stamp(0, 0), stamp(AT, AT + 500)]
    block = small(sample_rate=RATE)
    if is_given:
        block.set_calibration([0, 0], [1, 3])
    flowgraph, sources, sinks = connected(block, [first, (2j * SOURCE[:N], [stamp(0, 0)])])
    runs = []
    for _ in range(2):
        flowgraph.run()
        runs.append([sink.data() for sink in sinks])
        for source, sink in zip(sources, sinks, strict=True):
            source.rewind()
            sink.reset()
    assert np.shape(runs) == (2, 2, N)
    np.testing.assert_array_equal(*runs)
    assert block.gaps() == 1


@pytest.mark.parametrize("has_source", [False, True])
def test_a_status_passes_on_a_calibration_only_if_it_holds_one(has_source):
    other = np.convolve(SOURCE, [0.05j, 1, 0.03], "same") if has_source else white_noise(2 * N, 5)
    first, second = small(), small(calibrate_at_start=False)
    status = run_block(first, [SOURCE, other]).reports[-1]
    run_block(second, [SOURCE[:10]] * 2, commands=[status])
    assert second.calibrated() == has_source
    responses = [each.calibration()["responses"] for each in (first, second)]
    np.testing.assert_allclose(*responses, atol=1e-6)
