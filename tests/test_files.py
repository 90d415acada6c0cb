# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' recordings and tables, in the forms in which they come."""

import hashlib
import json
import tarfile
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio import blocks, gr, ortho
from gnuradio.ortho.recordings import (
    create_recording,
    open_recording,
    read_array,
    read_symbols,
    read_table,
    recording_source,
)
from gnuradio.ortho.scenes import white_noise

X = 0.15 * white_noise((3, 500))


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_sigmf(name, data, datatype="cf32_le", channels=1, captures=None, notes=(), **more):
    fields = {"core:datatype": datatype, "core:version": "1.0.0", "core:num_channels": channels}
    fields |= {"core:sample_rate": 1e6} | more
    captures = captures or [{"core:sample_start": 0}]
    meta = json.dumps({"global": fields, "captures": captures, "annotations": list(notes)})
    Path(f"{name}.sigmf-meta").write_text(meta)
    Path(f"{name}.sigmf-data").write_bytes(data)
    return hashlib.sha512(meta.encode()).hexdigest()


@pytest.mark.parametrize("field", "cr")
@pytest.mark.parametrize(
    "kind",
    [
        "i8",
        "u8",
        *(f"{k}_{o}" for k in ["f32", "f64", "i16", "u16", "i32", "u32"] for o in ["le", "be"]),
    ],
)
def test_every_sigmf_datatype(kind, field):
    x = X if field == "c" else X.real
    parts, bits = np.ascontiguousarray(x.T).view(float), int(kind[1:].partition("_")[0])
    if kind[0] != "f":
        parts = np.round((parts + (kind[0] == "u")) * 2.0 ** (bits - 1))
    data = parts.astype(f"{'>' if 'be' in kind else '<'}{kind[0]}{bits // 8}").tobytes()
    write_sigmf("a", data, field + kind, 3)
    np.testing.assert_allclose(open_recording("a.sigmf-meta").read(7, 400), x[:, 7:400], atol=0.01)


def test_an_archive():
    write_sigmf("a", X.T.astype("<c8").tobytes(), channels=3)
    with tarfile.open("b.sigmf", "w") as archive:
        for suffix in ("meta", "data"):
            archive.add(f"a.sigmf-{suffix}", f"a/a.sigmf-{suffix}")
    np.testing.assert_allclose(open_recording("b.sigmf").read(5), X[:, 5:], atol=1e-6)


def test_a_collection_brings_its_geometry_and_phase_offsets(command):
    array, (wanted, jammer) = ortho.Array.circular(3, 0.1), white_noise((2, 9000))
    x = array.steering([20, 120], 1e9) @ [wanted, 10 * jammer]
    streams = []
    for index in (2, 0, 1):
        capture = {
            "core:sample_start": 0,
            "core:frequency": 1e9,
            "spatial:phase_offset": 50 * index,
        }
        data = (x[index] * np.exp(1j * np.radians(50 * index))).astype("<c8").tobytes()
        digest = write_sigmf(
            f"c{index}", data, captures=[capture], **{"spatial:channel_index": index}
        )
        streams.append({"name": f"c{index}", "hash": digest})
    geometry = [{"point": point} for point in array.positions.tolist()]
    fields = {
        "core:version": "1.0.0",
        "core:streams": streams,
        "spatial:element_geometry": geometry,
    }
    Path("all.sigmf-collection").write_text(json.dumps({"collection": fields}))
    command("beamform", "all.sigmf-collection", "--azimuth", 20, "-o", "beam.cf32")
    assert abs(np.corrcoef(open_recording("beam.cf32").read(3000)[0], wanted[3000:])[0, 1]) > 0.99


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


@pytest.mark.parametrize(
    "form",
    [
        "wav PCM_U8",
        "wav PCM_16",
        "wav PCM_24",
        "wav PCM_32",
        "wav DOUBLE",
        "flac PCM_S8",
        "flac PCM_24",
    ],
)
def test_sound_files(form):
    suffix, subtype = form.split()
    soundfile.write(f"a.{suffix}", X.real.T, 8000, subtype)
    np.testing.assert_allclose(open_recording(f"a.{suffix}").read(9), X.real[:, 9:], atol=0.01)


@pytest.mark.parametrize(
    ("name", "channels", "rate"),
    [("sigmf-logo", 2, 48000), ("daniestevez-nbiot", 1, 1920000), ("sigmf-rs-sample", 1, None)],
)
def test_public_sigmf_files(recordings, name, channels, rate):
    (path,) = recordings.glob(f"formats/{name}/*.sigmf-meta")
    recording = open_recording(path)
    assert recording.channels == channels
    assert (recording.sample_rate is None) == (rate is None)
    raw = np.fromfile(path.with_suffix(".sigmf-data"), "<i2" if rate else "<f4") / (
        32768 if rate else 1
    )
    np.testing.assert_array_equal(np.ascontiguousarray(recording.read().T).view("f4").ravel(), raw)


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


def test_mismatches_are_handled_or_refused_in_one_line(command):
    for name, rate, length in [("a", 8000, 500), ("b", 8000, 400), ("c", 16000, 500)]:
        soundfile.write(f"{name}.wav", X.real[0, :length], rate)
    X.real.T.astype("f4").tofile("raw.f32")
    Path("three.txt").write_text("0 0\n0 1\n0 2\n")
    Path("broken.sigmf-meta").write_text("{")
    write_sigmf("cut", X.T.astype("<c8").tobytes()[:-3], channels=3)
    aim = ["--azimuth", 0, "-o", "out.wav"]
    for words, message in [
        ("a.wav c.wav --linear 0.1", "sample rates differ"),
        ("raw.f32 --channels 3 --linear 0.1", "--sample-rate"),
        ("a.wav a.wav --positions three.txt", "has 3 sensors, but the input has 2"),
        ("a.wav --channels 2 --linear 0.1", "has 1 channels, not 2"),
        ("broken.sigmf-meta --linear 0.1", "not valid SigMF"),
        ("three.txt --linear 0.1", "name their format"),
    ]:
        assert message in command("beamform", *words.split(), *aim, fails=True)
    assert not Path("out.wav").exists()
    assert "lengths differ" in command("beamform", "a.wav", "b.wav", "--linear", 0.1, *aim)
    assert "499 samples" in command(
        "beamform", "cut.sigmf-meta", "--pass", "0:99", "-o", "out.cf32"
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "0.5,-1.25,0\n2,0.125,3\n",
        "Réseau à 2 antennes\r\n\r\nx;y;z\r\n0,5;-1,25;0\r\n;;\r\n2;0,125;3\r\n",
        "x (m)\ty (m)\tz (m)\n0,5\t-1,25\t0\n2\t0,125\t3",
        "# positions\n  5e-1  -1.25  0\n\n  2  0.125  3  # last\n",
        '"x","y","z"\n"0,5","-1,25","0"\n"2","0,125","3"\n',
    ],
)
def test_tables_as_people_save_them(text, encoding):
    Path("a.txt").write_bytes(text.encode(encoding))
    assert read_table("a.txt").tolist() == [[0.5, -1.25, 0], [2, 0.125, 3]]


@pytest.mark.parametrize(
    "text", ["1+1j\n-1-0.5j\n", "1 + 1i\n-1 - 0.5i", "I;Q\n1;1\n-1;-0,5", "(1+1j), (-1-0.5j)"]
)
def test_symbols_with_i_or_j(text):
    Path("a.txt").write_text(text)
    assert read_symbols("a.txt").tolist() == [1 + 1j, -1 - 0.5j]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,125\n1,250\n", "decimal marks or separators"),
        ("1 2\n3\n", "line 2"),
        ("1 2\n3 x\n", "'x' is not a number"),
        ("x,y\nNaN,1\n2,3.5\n", "line 2: 'NaN' is not a number"),
        ("#N/A,1\n2,3.5\n", "line 1: '#N/A' is not a number"),
        ("1 (0.5)\n", "may be a negative number"),
        ("", "no rows"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(text, message):
    Path("a.txt").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_table("a.txt")


def test_a_header_names_the_order_and_unit_of_positions():
    Path("a.txt").write_text("z (mm) y (cm)\n500 20\n0 -10\n")
    np.testing.assert_allclose(read_array("a.txt").positions, [[0, 0.2, 0.5], [0, -0.1, 0]])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "mic,x,y\n1,0,0.254\n2,0.508,0",
        ",x,y,z\n0,0,0.254,0\n1,0.508,0,0",
        "# x (mm),y (mm),z (mm)\n0,254,0\n508,0,0",
        "# y,x\n0.254 0\n0 0.508",
        "x (in),y (in)\n0,10\n20,0",
        "x (millimetres);y (millimetres)\n0;254\n508;0",
        "pos_x_mm,pos_y_mm\n0,254.0\n508,0",
        "x,y,z\nmm,mm,mm\n0,254,0\n508,0,0",
        "x mm y mm\n0 254\n508 0",
        "X in cm\tY in cm\n0\t25,4\n50,8\t0",
        "Two microphones in a room, 568 mm apart\n0 0.254\n0.508 0",
        "# x y z in metres\n0 0.254 0\n0.508 0 0",
    ],
)
def test_positions_under_any_header_equal_the_clean_ones(text):
    Path("a.txt").write_text(text)
    np.testing.assert_allclose(read_array("a.txt").positions, [[0, 0.254, 0], [0.508, 0, 0]])


@pytest.mark.parametrize(
    ("heading", "message"),
    [
        ("x (cubits),y (cubits),z (cubits)", "unit of column 'x .cubits.' is unknown"),
        ("x,y,z\nell,ell,ell", "unit of column 'x ell' is unknown"),
        ("x,y,z (mm)", "only some columns"),
        ("mm,mm,mm", "column 'mm' is not x, y, z"),
        ("# all positions are in mm\nx,y,z", "mentions mm"),
        ("radius,azimuth,height", "column 'radius' is not x, y, z"),
        ("x,y", "does not match the 3 columns"),
        ("x,y,x", "two columns are named x"),
        ("mic,x,y", "must count upward"),
    ],
)
def test_a_doubtful_header_of_positions_is_refused_with_the_cause(heading, message):
    Path("a.txt").write_text(f"{heading}\n2,0,5\n1,0,7\n")
    with pytest.raises(ValueError, match=message):
        read_array("a.txt")


def test_an_unnamed_column_that_counts_the_rows_draws_a_warning():
    Path("a.txt").write_text("1 0 0.1\n2 0 0\n3 0 -0.1\n")
    with pytest.warns(UserWarning, match="first column counts the rows"):
        read_array("a.txt")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"core:frequency": 9e8}, "centre frequencies of a.sigmf-meta and b.sigmf-meta differ"),
        ({"core:datetime": "2020-01-01T00:00:01.25Z"}, "b.sigmf-meta begins 1.25 s after a"),
    ],
)
def test_sensors_recorded_differently_draw_a_warning(change, message):
    usual = {"core:sample_start": 0, "core:frequency": 1e9, "core:datetime": "2020-01-01T00:00:00Z"}
    write_sigmf("a", X[0].astype("<c8").tobytes(), captures=[usual])
    write_sigmf("b", X[1].astype("<c8").tobytes(), captures=[usual | change])
    assert open_recording(["a.sigmf-meta", "a.sigmf-meta"]).channels == 2
    with pytest.warns(UserWarning, match=message):
        open_recording(["a.sigmf-meta", "b.sigmf-meta"])


def test_a_complex_wav_is_read_back_as_i_and_q():
    with create_recording("a.wav", is_complex=True, channels=3, sample_rate=8000) as write:
        write(X)
    np.testing.assert_allclose(open_recording("a.wav", iq=True).read(9), X[:, 9:], atol=1e-7)
    soundfile.write("odd.wav", X.real.T, 8000)
    with pytest.raises(ValueError, match="odd number of channels"):
        open_recording("odd.wav", iq=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("subtype", ["PCM_16", "FLOAT"])
def test_a_wav_shorter_than_its_header_draws_a_warning(subtype):
    soundfile.write("a.wav", X.real.T, 8000, subtype)
    whole = open_recording("a.wav").read()
    data = Path("a.wav").read_bytes()
    Path("cut.wav").write_bytes(data[: len(data) // 2])
    with pytest.warns(UserWarning, match="cut.wav is truncated"):
        cut = open_recording("cut.wav")
    np.testing.assert_array_equal(cut.read(), whole[:, : cut.length])


@pytest.mark.parametrize("value", ["1e6", [1e6], True, float("nan"), -1e99])
@pytest.mark.parametrize("key", ["core:frequency", "core:sample_rate"])
def test_sigmf_numbers_of_another_kind_are_refused_in_one_line(command, key, value):
    captures = [{"core:sample_start": 0, key: value}]
    write_sigmf("a", X.T.astype("<c8").tobytes(), channels=3, captures=captures, **{key: value})
    said = command("beamform", "a.sigmf-meta", "--pass", "0:9", "-o", "out.wav", fails=True)
    assert f"{key} is {json.dumps(value)}" in said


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
