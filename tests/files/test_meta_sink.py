# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's own File Meta Sink writes."""

from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.ortho.recordings import open_recording
from sample_files import X, assert_holds

pytestmark = pytest.mark.usefixtures("command")  # for its empty folder


def record(x, is_detached, kind=blocks.GR_FILE_FLOAT, tags=()):
    is_complex, width = np.iscomplexobj(x), len(x)
    make = {"c": blocks.vector_source_c, "f": blocks.vector_source_f, "i": blocks.vector_source_s}[
        x.dtype.kind
    ]
    tags = [gr.python_to_tag((at, pmt.intern(key), value, pmt.PMT_F)) for at, key, value in tags]
    source = make(x.T.ravel().tolist(), False, width, tags)
    size = source.output_signature().sizeof_stream_item(0)
    sink = blocks.file_meta_sink(
        size, "a.cfile", 1e6, 1, kind, is_complex, 120, pmt.make_dict(), is_detached
    )
    flowgraph = gr.top_block()
    flowgraph.connect(source, sink)
    flowgraph.run()
    sink.close()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("is_detached", [False, True])
def test_vectors_in_many_segments_with_a_retune_and_a_gap(is_detached):
    def stamp(fraction):
        return pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(fraction))

    tags = [
        (0, "rx_time", stamp(0.5)),
        (0, "rx_freq", pmt.from_double(1e9)),
        (200, "rx_freq", pmt.from_double(2e9)),
        (250, "burst", pmt.PMT_T),
        (400, "rx_time", stamp(0.501)),
    ]
    record(X, is_detached, tags=tags)
    recording = open_recording("a.cfile.hdr" if is_detached else "a.cfile")
    assert_holds(recording, X)
    assert (recording.sample_rate, recording.frequency, recording.retunes) == (1e6, 1e9, {200: 2e9})
    assert [(each.start, each.time) for each in recording.captures if each.time] == [
        (0, (7, 0.5)),
        (400, (7, 0.501)),
    ]


@pytest.mark.parametrize("is_detached", [False, True])
def test_real_and_integer_samples(is_detached):
    record(X.real[:1], is_detached)
    assert_holds(open_recording("a.cfile"), X.real[0])
    record((X.real[:1] * 32768).astype("i2"), is_detached, blocks.GR_FILE_SHORT)
    assert_holds(open_recording("a.cfile"), X.real[0], 1e-4)


@pytest.mark.parametrize("is_detached", [False, True])
def test_a_killed_or_truncated_recording_is_read_as_far_as_it_goes(is_detached):
    record(X[:1], is_detached)
    data, headers = Path("a.cfile"), Path("a.cfile.hdr" if is_detached else "a.cfile")
    data.write_bytes(data.read_bytes()[:-80])
    with pytest.warns(UserWarning, match="truncated"):
        assert_holds(open_recording(data), X[0, :490])
    before, key, after = headers.read_bytes().rpartition(b"bytes\x0b")
    headers.write_bytes(before + key + bytes(8) + after[8:])
    with pytest.warns(UserWarning, match="never closed"):
        assert_holds(open_recording(data), X[0, :490])


def test_a_change_of_rate_or_a_damaged_header_is_refused():
    record(X[:1], False, tags=[(300, "rx_rate", pmt.from_double(2e6))])
    with pytest.raises(ValueError, match="changes its sample rate"):
        open_recording("a.cfile")
    data = Path("a.cfile").read_bytes()
    Path("a.cfile").write_bytes(data[:500] + data[508:])
    with pytest.raises(ValueError, match="header at byte 1110 is damaged"):
        open_recording("a.cfile")


def test_a_header_that_is_a_list_of_pairs():
    record(X[:1], True)
    headers = Path("a.cfile.hdr")
    headers.write_bytes(headers.read_bytes().replace(b"\x09\x07\x02", b"\x07\x07\x02"))
    assert open_recording("a.cfile").sample_rate == 1e6


@pytest.mark.parametrize(
    ("good", "bad", "message"),
    [
        (b"rx_time\x0c\x00", b"rx_time\x0c\x57", "rx_time is not a time"),
        (b"strt", b"sXrt", "no number for strt"),
        (b"type\x03\x00", b"type\x03\x01", "type, 16777221, is unknown"),
    ],
)
def test_one_wrong_byte_in_a_header_is_refused_at_once(good, bad, message):
    record(X[:1], False)
    Path("a.cfile").write_bytes(Path("a.cfile").read_bytes().replace(good, bad, 1))
    with pytest.raises(ValueError, match=message):
        open_recording("a.cfile")
