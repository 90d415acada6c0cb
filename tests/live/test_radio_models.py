# SPDX-License-Identifier: GPL-3.0-or-later
"""``array_source_c`` as each radio: its tags, its losses and what it refuses."""

import gc

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ortho
from helpers import relative_error

PAIR = ortho.Array.linear(2, 0.16)
RATE = 1e6
RX_KEYS = ["rx_time", "rx_rate", "rx_freq"]


def model(radio, frequency=915e6, **settings):
    settings = {"sample_rate": RATE, "noise_db": -60} | settings
    return ortho.array_source_c(PAIR, frequency, [(30, 0)], radio=radio, **settings)


def capture(source, count=4000):
    """The samples, and the tags as (offset, key, value), which must be the same on each port."""
    flowgraph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(len(PAIR))]
    for port, sink in enumerate(sinks):
        flowgraph.connect((source, port), blocks.head(gr.sizeof_gr_complex, count), sink)
    flowgraph.run()
    first, second = (
        [(tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags()]
        for sink in sinks
    )
    assert first == second
    return np.array([sink.data() for sink in sinks]), first


def phasors(samples):
    """Of the second channel against the first, at each sample."""
    return np.exp(1j * np.angle(samples[1] * samples[0].conj()))


@pytest.mark.parametrize("radio", ["uhd", "soapy"])
def test_an_overflow_repeats_the_tags_with_the_time_that_has_passed(radio):
    source = model(radio)
    source.overflow(700, at=1000 / RATE)
    samples, tags = capture(source)
    whole, _ = capture(model("ideal"), 4700)
    assert relative_error(samples, np.delete(whole, np.s_[1000:1700], axis=1)) < 1e-5
    assert [tag[:2] for tag in tags] == [(item, key) for item in (0, 1000) for key in RX_KEYS]
    assert [tag[2] for tag in tags[3:]] == [(0, 1700 / RATE), RATE, source.frequency()]


def test_a_usrp_tags_the_rate_and_frequency_that_it_took():
    _, (_, (_, _, rate), (_, _, frequency)) = capture(model("uhd", sample_rate=2.4e6))
    assert rate == 200e6 / 83
    assert 0 < abs(frequency - 915e6) < 0.03
    assert model("uhd", 7e9).frequency() == pytest.approx(6e9)


@pytest.mark.parametrize(("radio", "tagged"), [("kraken", []), ("pluto", range(0, 4000, 512))])
def test_whole_frames_are_lost_with_no_sign_of_it(radio, tagged):
    source = model(radio, frame_length=512)
    source.overflow(700, at=1000 / RATE)
    samples, tags = capture(source)
    whole, _ = capture(model("ideal"), 5024)
    assert relative_error(samples, np.delete(whole, np.s_[1024:2048], axis=1)) < 1e-5
    assert tags == [(item, "packet_len", 512) for item in tagged]


def test_a_timed_retune_is_tagged_early_and_a_hop_back_has_the_old_phases():
    source = model("uhd")
    source.retune(868e6, at=1000 / RATE, command_time=2000 / RATE)
    source.retune(915e6, at=3000 / RATE)
    samples, tags = capture(source)
    tuned = [(item, round(value)) for item, key, value in tags if key == "rx_freq"]
    assert tuned == [(0, 915e6), (1000, 868e6), (3000, 915e6)]
    before, waiting, away, back = phasors(samples).reshape(4, 1000)[:, 100:].mean(axis=1)
    assert [waiting, back] == pytest.approx([before] * 2, abs=0.01)
    assert abs(away - before) > 0.3


def test_a_krakensdr_is_still_calibrated_after_a_retune():
    source = model("kraken", frame_length=512)
    source.retune(433e6, at=1000 / RATE)
    samples, tags = capture(source)
    assert not tags
    for frequency, part in [(915e6, np.s_[100:1024]), (433e6, np.s_[1024:])]:
        expected = phasors(PAIR.steering(30, frequency))
        assert phasors(samples[:, part]).mean() == pytest.approx(expected, abs=0.002)


def test_a_model_runs_when_only_its_flowgraph_holds_it():
    flowgraph, source, sink = gr.top_block(), model("uhd"), blocks.vector_sink_c(2)
    pair = blocks.streams_to_vector(gr.sizeof_gr_complex, 2)
    for port in range(2):
        flowgraph.connect((source, port), (pair, port))
    flowgraph.connect(pair, blocks.head(2 * gr.sizeof_gr_complex, 1000), sink)
    del source
    gc.collect()
    flowgraph.run()
    assert len(sink.data()) == 2000


@pytest.mark.parametrize(
    ("attempt", "complaint"),
    [
        (lambda: model("hackrf"), "radio is hackrf"),
        (lambda: model("kraken", 433), "frequency is 433"),
        (lambda: model("kraken", phases=[0, 10]), "calibrates itself"),
        (lambda: model("kraken").set_calibration_source(True), "calibrates itself"),
        (lambda: model("soapy", sample_rate=80e6), "sample_rate"),
        (lambda: model("soapy").retune(1e9, command_time=1), "command_time"),
        (lambda: model("uhd", frame_length=512), "no frames"),
        (lambda: model("uhd").overflow(10, at=-1), "at is -1"),
        (lambda: model("ideal").overflow(10), "radio is ideal"),
    ],
)
def test_refusals(attempt, complaint):
    with pytest.raises(ValueError, match=complaint):
        attempt()
