# SPDX-License-Identifier: GPL-3.0-or-later
"""Raw samples, writing, playing, and gr-ortho info."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio import blocks, gr, ortho
from gnuradio.ortho.recordings import create_recording, open_recording, recording_source
from sample_files import X, assert_holds, write_antenna, write_sigmf

pytestmark = pytest.mark.usefixtures("command")  # for its empty folder


@pytest.mark.parametrize(
    ("suffix", "dtype", "scale", "centre"),
    [
        ("cf32", "<f4", 1, 0),
        ("cs16", "<i2", 32768, 0),
        ("cs8", "i1", 128, 0),
        ("cu8", "u1", 128, 127.5),
    ],
)
def test_raw_samples_with_a_truncated_end(suffix, dtype, scale, centre):
    parts = np.ascontiguousarray(X.T).view(float) * scale + centre
    Path(f"a.{suffix}").write_bytes(
        (parts if scale == 1 else parts.round()).astype(dtype).tobytes()[:-1]
    )
    with pytest.warns(UserWarning, match="truncated"):
        np.testing.assert_allclose(
            open_recording(f"a.{suffix}", channels=3).read(), X[:, :-1], atol=0.01
        )


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.wav", "a.f32"])
def test_what_is_written_is_read_back_and_a_failure_leaves_it_alone(name):
    arguments = {"is_complex": False, "channels": 3, "sample_rate": 8000}
    with create_recording(name, **arguments) as write:
        write(X.real)
    before = sorted(Path().iterdir())
    with pytest.raises(ValueError, match="shape"), create_recording(name, **arguments) as write:
        write(X.real[:2])
    assert sorted(Path().iterdir()) == before
    np.testing.assert_allclose(open_recording(name, channels=3).read(), X.real, atol=1e-7)


@pytest.mark.parametrize(
    "words",
    [
        "beamform a.wav a.wav -o out.wav --linear 0.1 --azimuth 0 --taps",
        "cancel-echo a.wav a.wav -o out.wav --max-delay",
        "equalize a.cf32 -o out.cf32 --constellation qpsk --start",
        "wordlength --lengths",
    ],
)
def test_a_huge_integer_is_refused_in_one_line(command, words):
    soundfile.write("a.wav", X.real[0], 8000)
    X[0].astype("<c8").tofile("a.cf32")
    assert f"{words.split()[-1]} is {10**20}" in command(*words.split(), 10**20, fails=True)


def test_the_source_plays_a_recording_with_its_tags():
    captures = [
        {"core:sample_start": 0, "core:frequency": 1e9, "core:datetime": "2020-01-01T00:00:01.25Z"}
    ]
    captures.append({"core:sample_start": 300, "core:frequency": 2e9})
    notes = [{"core:sample_start": 40, "core:label": "burst"}]
    write_sigmf("a", X.T.astype("<c8").tobytes(), channels=3, captures=captures, notes=notes)
    flowgraph, source = gr.top_block(), recording_source("a.sigmf-meta")
    sinks = [blocks.vector_sink_c() for _ in X]
    for port, sink in enumerate(sinks):
        flowgraph.connect((source, port), sink)
    flowgraph.run(64)
    np.testing.assert_allclose([sink.data() for sink in sinks], X, atol=1e-6)
    assert {(each.offset, str(each.key), str(each.value)) for each in sinks[2].tags()} == {
        (0, "rx_rate", "1e+06"),
        (0, "rx_freq", "1e+09"),
        (0, "rx_time", "{1577836801 0.25}"),
        (40, "annotation", "burst"),
        (300, "rx_freq", "2e+09"),
    }


def test_gqrx_names_tell_the_format_rate_frequency_and_time(command):
    name = "gqrx_20230105_120000_145800000_1000000_fc.raw"
    X[0].astype("<c8").tofile(name)
    assert_holds(open_recording(name), X[0])
    said = command("info", name)
    for fact in [
        "1, complex",
        "500 (0.0005 s)",
        " 1000000 Hz",
        "145800000 Hz",
        "2023-01-05 12:00:00",
    ]:
        assert fact in said


def test_info_goes_on_after_a_file_that_it_refuses(capsys):
    Path("a.bin").write_bytes(bytes(80))
    Path("a.csv").write_text("x,y\n0,0.5\n1,2\n3,4")
    write_antenna(
        "b",
        np.full(500, 0.1),
        (0, {"frequency": 1e9}),
        (80, {"global_index": 100, "frequency": 2e9}),
    )
    assert ortho.cli.main(["info", "a.bin", "a.csv", "b.sigmf-meta"]) == 1
    out, err = capsys.readouterr()
    assert "a.bin is not SigMF" in err
    for fact in ["3 rows of 2", "SigMF cf32_le", "2000000000 Hz at 80", "20 before 80", "-20.0 dB"]:
        assert fact in out
