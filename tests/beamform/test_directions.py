# SPDX-License-Identifier: GPL-3.0-or-later
"""What the direction finder finds, and `gr-ortho directions`."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio import ortho
from gnuradio.ortho.recordings import create_recording
from gnuradio.ortho.reference.directions import direction_bound, spatial_spectrum
from gnuradio.ortho.scenes import ArrayScene, Emitter, Reflection, white_noise
from scipy.signal import stft

from trials import directions
from trials.directions import FREQUENCY, RING

LINE = ortho.Array.linear(8, 0.5)
METHODS = ["music", "capon", "bartlett"]


def scene_of(array, *emitters, **more):
    first, *rest = (Emitter(*each) for each in emitters)
    return ArrayScene(array, FREQUENCY, first, rest, **more)


def finder_after(x, array=RING, *method, **settings):
    finder = ortho.kernel.direction_finder_c(array, FREQUENCY, *method, **settings)
    finder.process(x)
    return finder


def assert_near(found, expected, degrees):
    assert len(found) == len(expected), found
    assert np.abs((np.subtract(found, expected) + 180) % 360 - 180).max() < degrees, found


@pytest.mark.parametrize("truth", [(40, -70), (180, 100), (-90.5, 0), (13, 63)])
def test_two_sources_on_the_ring_come_strongest_first(truth):
    x = scene_of(RING, (truth[0], 20), (truth[1], 6)).samples(32768)
    finder = finder_after(x)
    assert_near(finder.azimuths(), truth, 0.3)
    assert finder.snrs() == pytest.approx([20, 6], abs=0.3)
    assert finder.mismatch() < 1e-3


@pytest.mark.parametrize("method", METHODS)
def test_spectrum_is_the_textbooks(method):
    x = scene_of(LINE, (-20, 10), (35, 5)).samples(30000)
    steering = LINE.steering(np.arange(-180, 180), FREQUENCY)
    expected = spatial_spectrum(ortho.sample_covariance(x), steering, method, 2)
    finder = finder_after(x, LINE, method)
    gaps = finder.spectrum() - 10 * np.log10(expected / expected.max())
    # MUSIC levels the noise first, which changes the heights of its sharp peaks.
    assert np.std(gaps[expected < 100 * expected.min()] if method == "music" else gaps) < 0.05
    assert_near(finder.azimuths(), [-20, 35], 0.5)


def test_capons_bearings_are_its_peaks_with_their_bias():
    x = scene_of(RING, (13, 20), (63, 6)).samples(32768)
    grid = np.arange(45, 80, 0.01)
    power = spatial_spectrum(ortho.sample_covariance(x), RING.steering(grid, FREQUENCY), "capon")
    assert_near(finder_after(x, RING, "capon").azimuths()[1:], [grid[power.argmax()]], 0.02)


def test_seven_equal_sources_on_eight_sensors_are_not_taken_for_noise():
    truth = np.degrees(np.arcsin(np.arange(-3, 4) / 4))
    x = scene_of(LINE, *((azimuth, 10) for azimuth in truth)).samples(8192)
    assert_near(np.sort(finder_after(x, LINE).azimuths()), truth, 0.3)


def test_the_bound_has_its_closed_form_and_is_reached():
    snr, n, size = 2.0, 500, len(LINE)
    phase_variance = 6 * (1 + 1 / (size * snr)) / (n * snr * size * (size**2 - 1))
    expected = np.degrees(np.sqrt(phase_variance) / (np.pi * np.cos(np.radians(30))))
    assert direction_bound(LINE, FREQUENCY, 30, snr, n) == pytest.approx([expected])
    scene = scene_of(LINE, (30, 10 * np.log10(snr)))
    found = [finder_after(scene.samples(n, seed), LINE).azimuths() for seed in range(200)]
    assert np.sqrt(np.mean((np.array(found) - 30) ** 2)) == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize("array", [ortho.Array.linear(2, 0.5), RING, LINE])
def test_noise_alone_has_no_source_however_unequal(array):
    rng = np.random.default_rng(1)
    for n in [1, 30, 200, 5000] * 10:
        x = white_noise((len(array), n), rng) * 10 ** rng.uniform(-0.5, 0.5, (len(array), 1))
        finder = finder_after(x, array)
        assert (len(finder.azimuths()), finder.picked()) == (0, None)


def test_a_strong_source_counts_once_despite_sensor_errors_and_unequal_noise():
    rng = np.random.default_rng(2)
    for azimuth in range(-170, 180, 20):
        gains = np.exp(rng.normal(0, 0.06, 5) + 1j * rng.normal(0, 0.087, 5))
        scene = scene_of(RING, (azimuth, 45), sensor_gains=gains, noise_db=rng.uniform(-4, 4, 5))
        assert_near(finder_after(scene.samples(8192, rng)).azimuths(), [azimuth], 5)


def test_a_source_under_the_noise_one_with_none_and_as_many_as_can_be():
    assert_near(finder_after(scene_of(RING, (77, -10)).samples(32768)).azimuths(), [77], 2)
    clean = scene_of(RING, (77, 0)).parts(1000)[0]
    assert_near(finder_after(clean).azimuths(), [77], 0.01)
    four = [(10, 25), (100, 20), (-150, 15), (-70, 10)]
    found = finder_after(scene_of(RING, *four).samples(32768)).azimuths()
    assert_near(found, [10, 100, -150, -70], 0.5)


@pytest.mark.parametrize("array", [RING, LINE])
@pytest.mark.parametrize("phase", range(0, 360, 60))
def test_a_reflection_is_a_source_of_its_own(array, phase):
    echo = Reflection(50, 0.7 * np.exp(1j * np.radians(phase)))
    finder = finder_after(scene_of(array, (-20, 15), reflections=[echo]).samples(8192), array)
    assert_near(finder.azimuths(), [-20, 50], 0.5)
    assert finder.snrs() == pytest.approx([15, 11.9], abs=0.5)


@pytest.mark.parametrize("method", ["music", "capon"])
def test_smoothing_shows_coherent_sources_in_the_spectrum(method):
    x = scene_of(LINE, (-10, 20), reflections=[Reflection(15, 0.8j)]).samples(8192)
    plain, smoothed = (finder_after(x, LINE, method, subarrays=n) for n in (0, 3))
    assert_near(smoothed.azimuths(), [-10, 15], 0.3)
    contrasts = [
        each.spectrum()[[170, 195]].min() - each.spectrum()[182] for each in (plain, smoothed)
    ]
    assert contrasts[0] < 10 < 20 < contrasts[1]


@pytest.mark.parametrize(
    ("array", "truth", "front"),
    [
        (LINE, 150, 30),
        (LINE, -83, -83),
        (ortho.Array.rectangular(2, 3, 0.5), -140, -40),
        (ortho.Array([[0.4 * m, 0, 0] for m in range(4)]), -30, 30),
        (ortho.Array([[0.3 * m + 50, 0.3 * m, 0] for m in range(4)]), -100, 10),
    ],
)
def test_a_line_gives_each_source_once_and_in_front(array, truth, front):
    finder = finder_after(
        scene_of(array, (truth, 20)).samples(8192), array, pick=truth, pick_range=1
    )
    assert_near(finder.azimuths(), [front], 0.3)
    assert finder.picked() == finder.azimuths()[0]


def test_a_moving_source_counts_once_and_a_strong_one_leaves_with_the_window():
    path = RING.steering(np.linspace(20, 24, 8192), FREQUENCY)
    finder = finder_after(100 * path * white_noise(8192, 1) + white_noise((5, 8192)), window=8192)
    assert_near(finder.azimuths(), [22], 0.5)
    finder.process(scene_of(RING, (-100, 0)).samples(8192 * 5 // 4))
    assert_near(finder.azimuths(), [-100], 1)


def test_a_dead_sensor_is_named_and_done_without():
    x = scene_of(RING, (40, 20), (-70, 10)).samples(20000)
    x[2] = np.nan
    with pytest.warns(RuntimeWarning, match="dead inputs, counted from 0: 2"):
        finder = finder_after(x)
    assert_near(finder.azimuths(), [40, -70], 0.3)
    with pytest.warns(RuntimeWarning, match="alive again"):
        finder.process(scene_of(RING, (40, 20), (-70, 10)).samples(20000))
    assert_near(finder.azimuths(), [40, -70], 0.3)


def test_an_uncalibrated_array_is_told_so():
    scene = scene_of(RING, (40, 20), sensor_gains=np.exp(1j * np.array([0, 2.5, 0.3, -2, 1])))
    with pytest.warns(RuntimeWarning, match="calibrate the receivers"):
        assert finder_after(scene.samples(8192)).mismatch() > 0.1


def test_settings_that_say_what_is_known():
    x = scene_of(RING, (40, 20, 50), (-70, 6, 50)).samples(16384)
    finder = finder_after(x, elevation=50)
    assert_near(finder.azimuths(), [40, -70], 0.5)
    finder.set_threshold(20)
    assert_near(finder.azimuths(), [40], 2)
    finder.set_threshold(1)
    for count in (1, 2, 3):
        finder.set_num_sources(count)
        assert len(finder.azimuths()) == count
        assert_near(finder.azimuths()[:1], [40], 2)


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "mean", "large_losses"),
    [("ideal", 0.1, 0), ("sensor errors", 2, 3), ("reflection", 0.7, 2)],
)
def test_trials(kind, mean, large_losses, record_property):
    ours = directions.KINDS[kind].run(count=40)["gr-ortho"]
    record_property("result", ours)
    assert ours.mean < mean
    assert ours.large_loss_share <= large_losses / 40


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:plane waves explain")
def test_a_talker_in_a_meeting_room_bin_by_bin(recordings, record_property):
    sound, rate = soundfile.read(next(recordings.glob("array/ami-ring/*.flac")))
    tones, _, bins = stft(sound.T, rate, nperseg=256)
    finder = ortho.kernel.direction_finder_c(ortho.Array.circular(8, 0.1, 343), 1e3, elevation=20)
    errors = {None: [], 1: []}
    for index in np.flatnonzero((tones >= 800) & (tones <= 3000)):
        finder.set_frequency(tones[index])
        finder.process(bins[:, index])
        for count, own in errors.items():
            finder.set_num_sources(count)
            own.append(abs(finder.picked() + 114) if finder.picked() else 180)
    counting, told = (np.median(own) for own in errors.values())
    record_property("median error", (counting, told))
    assert told < 3
    assert counting < 5  # it takes the room's echoes for sources


@pytest.fixture
def capture(command):
    """A second at 40 degrees; then, after a retune, a second at -70 and 100."""
    later = replace(scene_of(RING, (-70, 20), (100, 10)), frequency=0.7 * FREQUENCY)
    with create_recording(
        Path("ring.sigmf-meta"),
        is_complex=True,
        sample_rate=10000,
        frequency=FREQUENCY,
        retunes={10000: later.frequency},
        channels=5,
    ) as write:
        write(scene_of(RING, (40, 20)).samples(10000))
        write(later.samples(10000))
    return ["directions", "ring.sigmf-meta", "--circular", RING.positions[0, 0]]


def test_the_command_prints_writes_and_draws_bearings_across_a_retune(command, capture):
    said = command(*capture, "--window", 4500, "-o", "bearings.csv", "--plot", "bearings.png")
    rows = [[float(a) for a in re.findall(r"(\S+) \(\d", line)] for line in said.splitlines()[1:]]
    for found, truth in zip(rows, [[40], [40], [-70, 100], [-70, 100]], strict=True):
        assert_near(found, truth, 0.5)
    table = list(csv.DictReader(Path("bearings.csv").read_text().splitlines()))
    assert [float(line["seconds"]) for line in table] == [0, 0.45, 1, 1, 1.45, 1.45]
    assert_near([float(line["azimuth"]) for line in table], np.concatenate(rows), 0.06)
    assert Path("bearings.png").stat().st_size > 10000
    assert re.search(r"-(40\.0|39\.9) ", command(*capture, "--counterclockwise"))


def test_the_command_names_what_is_wrong(command, capture):
    np.save("real.npy", np.ones((3, 100)))
    np.save("bare.npy", np.ones((3, 100), complex))
    for words, cause in [
        (capture[:2], "--circular"),
        ([*capture, "--sources", 5], "less than the number of sensors"),
        ([*capture, "--window", 0], "window is 0"),
        ([*capture, "-o", "ring.sigmf-data"], "is an input"),
        (["directions", "real.npy", "--linear", 1], "--iq"),
        (["directions", "bare.npy", "--linear", 1], "--frequency"),
    ]:
        assert cause in command(*words, fails=True)
