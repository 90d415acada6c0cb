# SPDX-License-Identifier: GPL-3.0-or-later
"""Sound files, and the WAV files of SDR programs."""

import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio.ortho.recordings import create_recording, open_recording, recording_source
from sample_files import X, assert_holds

pytestmark = pytest.mark.usefixtures("command")  # for its empty folder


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


def wav_header(size, before=b"", channels=2, width=2):
    form = struct.pack(
        "<4sIHHIIHH",
        b"fmt ",
        16,
        1,
        channels,
        8000,
        8000 * channels * width,
        channels * width,
        8 * width,
    )
    riff = struct.pack("<4sI4s", b"RIFF", (36 + len(before) + size) % 2**32, b"WAVE")
    return riff + form + before + struct.pack("<4sI", b"data", size % 2**32)


PCM = (X[0].view(float) * 32768).round().astype("<i2").tobytes()
XML = '<?xml version="1.0"?><Definition RadioCenterFreq="145800000" UTCSeconds="1672920000"/>'


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("is_last", [False, True])
@pytest.mark.parametrize(
    "body",
    [struct.pack("<8H16xI32x", 2023, 1, 4, 5, 12, 0, 0, 0, 145800000), XML.encode("utf-16-le")],
    ids=["binary", "xml"],
)
def test_an_auxi_chunk_gives_the_frequency_of_i_and_q(command, body, is_last):
    chunk = struct.pack("<4sI", b"auxi", len(body)) + body
    data = wav_header(len(PCM)) + PCM + chunk if is_last else wav_header(len(PCM), chunk) + PCM
    Path("a.wav").write_bytes(data)
    recording = open_recording("a.wav")
    assert_holds(recording, X[0], 1e-4)
    assert (recording.frequency, recording.captures[0].time) == (145.8e6, (1672920000, 0))
    assert_holds(open_recording("a.wav", iq=False), [X[0].real, X[0].imag], 1e-4)
    assert "1, complex" in command("info", "a.wav")
    assert "2, real" in command("info", "a.wav", "--no-iq")
    assert recording_source("a.wav", is_complex=False).recording.channels == 2


@pytest.mark.parametrize("field", [2**32 + 4000, 2**32 - 1, 0])
def test_a_wav_past_4_gb_is_read_whole(field):
    with Path("a.wav").open("wb") as file:  # sparse, so it takes no room
        file.write(wav_header(field))
        file.seek(44 + 2**32 + 4000 - len(PCM))
        file.write(PCM)
    with pytest.warns(UserWarning, match="past the 4 GB"):
        recording = open_recording("a.wav", iq=True)
    assert recording.length == 2**30 + 1000
    np.testing.assert_allclose(recording.read(recording.length - 500)[0], X[0], atol=1e-4)


def test_a_wav_whose_header_counts_too_little():
    Path("a.wav").write_bytes(wav_header(0) + PCM)
    with pytest.warns(UserWarning, match="never closed"):
        assert_holds(open_recording("a.wav", iq=True), X[0], 1e-4)
    Path("b.wav").write_bytes(wav_header(400) + PCM)
    with pytest.warns(UserWarning, match="1600 bytes after the samples"):
        assert open_recording("b.wav").length == 100


@pytest.mark.parametrize("name", ["a.raw", "a.cf32", "a"])
def test_a_header_is_believed_before_a_suffix(name):
    Path(name).write_bytes(wav_header(len(PCM)) + PCM)
    assert_holds(open_recording(name, iq=True), X[0], 1e-4)


@pytest.mark.parametrize("name", ["a.raw", "a.bin", "a.au", "a.vox", "a.gsm", "a.wav"])
def test_libsndfile_is_not_left_to_guess(name):
    Path(name).write_bytes(b"\xff\xfb\x90\x00" + PCM)  # as an MPEG frame begins
    with pytest.raises(ValueError, match="if it holds raw samples"):
        open_recording(name)
