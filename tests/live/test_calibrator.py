# SPDX-License-Identifier: GPL-3.0-or-later
"""The calibrator on receivers with known faults."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ortho
from gnuradio.ortho import scenes
from gnuradio.ortho.scenes import white_noise
from helpers import db, relative_error, run_block, source_of, tag
from scipy.signal import firwin, lfilter

N = 40000


def faults(channels, seed=0):
    rng = np.random.default_rng(seed)
    gains = 10 ** (rng.uniform(-3, 3, channels) / 20) * np.exp(2j * np.pi * rng.random(channels))
    return np.append(0, rng.uniform(-1000, 1000, channels - 1)), gains / gains[0]


def received(x, delays, gains):
    turns = np.exp(-2j * np.pi * np.outer(delays, np.fft.fftfreq(np.shape(x)[-1])))
    return np.fft.ifft(np.fft.fft(x) * turns) * gains[:, None]


def common(channels, band=1.0, seed=0):
    source = white_noise(N, seed + 100)
    source = lfilter(firwin(101, band), 1, source) if band < 1 else source
    return received(source / np.std(source), *faults(channels, seed)) + 0.1 * white_noise(
        (channels, N), seed
    )


@pytest.mark.long
@pytest.mark.parametrize("band", [1.0, 0.8, 0.3])
@pytest.mark.parametrize("channels", [2, 5, 16])
def test_delay_phase_and_gain_at_20_db(channels, band, record_property):
    worst = np.zeros(3)
    for seed in range(5):
        calibrator = ortho.kernel.array_calibrator_cc(channels)
        calibrator.process(common(channels, band, seed))
        # What is left of the faults on a clean signal, found from the slope of its phase.
        probe = lfilter(firwin(101, 0.8), 1, white_noise(N, 7))
        y = calibrator.process(received(probe, *faults(channels, seed)))[:, -16384:]
        spectra, frequencies = np.fft.fft(y * np.hanning(16384)), np.fft.fftfreq(16384)
        inside = np.abs(frequencies) < 0.35
        for ratio in (spectra[1:] / spectra[0])[:, inside]:
            slope, phase = np.polyfit(2 * np.pi * frequencies[inside], np.angle(ratio), 1)
            worst = np.maximum(
                worst, np.abs([slope, np.degrees(phase), db(np.median(np.abs(ratio)))])
            )
    record_property("samples, degrees, dB", worst.round(3))
    assert (worst < [0.005, 0.18, 0.07]).all()


def test_a_beamformer_behind_it_is_as_good_as_on_a_perfect_array(record_property):
    scene = scenes.ArrayScene(
        ortho.Array.circular(5, 0.1), 1e9, scenes.Emitter(0, 0), [scenes.Emitter(100, 30)]
    )
    signal, rest = (lfilter(firwin(101, 0.8), 1, each) for each in scene.parts(N))
    calibrator = ortho.kernel.array_calibrator_cc(5)
    calibrator.process(common(5))

    def sinr(through):
        beam = ortho.kernel.steered_beamformer_cc(scene.array, 1e9, 0)
        parts = [through(each)[:, 5000:] for each in (signal, rest)]
        beam.process(sum(parts))
        return db(beam.weights().conj() @ parts[0]) - db(beam.weights().conj() @ parts[1])

    perfect, mended = sinr(lambda x: x), sinr(lambda x: calibrator.process(received(x, *faults(5))))
    record_property("perfect, calibrated", (perfect, mended))
    assert mended > perfect - 0.1 > sinr(lambda x: received(x, *faults(5))) + 10


@pytest.mark.parametrize("level", [1e-4, 3e4])
def test_an_emitter_at_a_known_direction_serves_as_the_source(level):
    steering = ortho.Array.linear(4, 0.15).steering(25, 1e9)
    calibrator = ortho.kernel.array_calibrator_cc(4, signature=steering)
    calibrator.process(level * (steering[:, None] * common(4) + 0.5))
    np.testing.assert_allclose(calibrator.calibration()["gains"], faults(4)[1], atol=0.01)


def test_a_tone_gives_phases_and_no_delays():
    gains = faults(3)[1]
    calibrator = ortho.kernel.array_calibrator_cc(3)
    x = np.outer(gains, np.exp(0.3j * np.arange(N))) + 0.1 * white_noise((3, N))
    with pytest.warns(RuntimeWarning, match="too narrow"):
        calibrator.process(x)
    assert not calibrator.calibration()["delays"].any()
    np.testing.assert_allclose(calibrator.calibration()["gains"], gains, atol=0.02)


def test_a_narrow_source_draws_a_warning():
    with pytest.warns(RuntimeWarning, match="too narrow"):
        ortho.kernel.array_calibrator_cc(3).process(common(3, band=0.01))


def test_a_channel_with_only_its_own_noise_is_muted_also_after_loading(tmp_path):
    x, calibrators = common(3), [ortho.kernel.array_calibrator_cc(3) for _ in range(2)]
    x[1] = 0.1 * white_noise(N, 9)
    with pytest.warns(RuntimeWarning, match="dead inputs"):
        calibrators[0].process(x)
    calibrators[0].save_calibration(tmp_path / "array.json")
    calibrators[1].load_calibration(tmp_path / "array.json")
    with pytest.warns(RuntimeWarning, match="dead inputs"):
        outputs = [each.process(x) for each in calibrators]
    assert [y.any(axis=1).tolist() for y in outputs] == [[True, False, True]] * 2


def test_with_no_common_signal_it_says_so_and_keeps_trying():
    calibrator, x = ortho.kernel.array_calibrator_cc(3), white_noise((3, N)) + 5
    with pytest.warns(RuntimeWarning, match="no common signal"):
        y = calibrator.process(x)
    assert relative_error(y[:, calibrator.latency() :], x[:, : -calibrator.latency()]) < 1e-6
    assert not calibrator.calibrated()
    calibrator.reset()
    calibrator.process(np.pad(common(3), ((0, 0), (100, 0))))
    assert calibrator.calibrated()


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("dead", [0, 2])
def test_a_dead_channel_is_named_and_the_others_are_aligned(dead, noise):
    x, calibrator = common(4), ortho.kernel.array_calibrator_cc(4)
    x[dead] = noise * white_noise(N, 9)
    with pytest.warns(RuntimeWarning, match=f"dead inputs, counted from 0: {dead}"):
        y = calibrator.process(x)[:, 25000:]
    assert db(y[1] - y[3]) < db(y[1]) - 12


def test_it_holds_until_a_command_or_a_tag_asks_again():
    x = np.hstack([common(3), common(3, seed=1)])
    for tags, seed in [([], 0), ([tag(N, "calibrate")], 1)]:
        run = run_block(ortho.array_calibrator_cc(3), x, "ccc", tags=tags)
        np.testing.assert_allclose(run.reports[-1]["delays"], faults(3, seed)[0], atol=0.02)
        assert min(run.reports[-1]["quality"]) > 0.95
    for commands in [[], [{"calibrate": True}]]:
        block = ortho.array_calibrator_cc(3, calibrate_at_start=False)
        run_block(block, common(3), "", commands=commands)
        assert block.calibrated() == bool(commands)


def test_a_retune_is_reported(capfd):
    run_block(
        ortho.array_calibrator_cc(3),
        common(3),
        tags=[tag(0, "rx_freq", 1e9), tag(30000, "rx_freq", 2e9)],
    )
    assert "is for 1000000000 Hz, but the frequency is 2000000000" in "".join(capfd.readouterr())


@pytest.mark.parametrize("stagger", [0, 363])
@pytest.mark.parametrize("lost", [(0, 5000, 0), (777, 0, 0), (10**6, 10**6, 10**6 + 3)])
def test_it_realigns_after_a_gap_that_rx_time_reveals(lost, stagger, capfd):
    def stamp(offset, sample):
        value = pmt.make_tuple(
            pmt.from_uint64(1_700_000_000 + sample // 10**6), pmt.from_double(sample % 10**6 / 1e6)
        )
        return gr.tag_utils.python_to_tag((offset, pmt.intern("rx_time"), value, pmt.PMT_F))

    x = np.tile(common(3), 2)
    flowgraph, block = gr.top_block(), ortho.array_calibrator_cc(3)
    sinks = [blocks.vector_sink_c() for _ in lost]
    for port, count in enumerate(lost):
        at = 30000 + port * stagger
        tags = [
            stamp(0, 0),
            tag(0, "rx_rate", 1e6),
            *([stamp(at, at + count)] if count else []),
        ]
        samples = np.delete(x[port], range(at, at + count - min(lost)))[:70000]
        flowgraph.connect(source_of(samples, tags), (block, port))
        flowgraph.connect((block, port), sinks[port])
    flowgraph.run()
    y = np.array([sink.data() for sink in sinks])[:, 45000:]
    assert db(y[1:] - y[0]) < -12
    assert block.gaps() == (np.count_nonzero(lost) if stagger else 1)
    assert "realigned" in "".join(capfd.readouterr())


def test_the_simulated_source_has_the_faults_and_emitters_that_it_is_given():
    array, (delays, gains) = ortho.Array.linear(4, 0.15), faults(4)
    source = ortho.array_source_c(
        array,
        1e9,
        [(0, 0), (70, 30)],
        delays=delays,
        phases=np.degrees(np.angle(gains)),
        gains_db=20 * np.log10(np.abs(gains)),
        calibration_samples=20000,
    )
    source.set_emitters([(0, 0), (-35, 30)])
    flowgraph, calibrator = gr.top_block(), ortho.array_calibrator_cc(4)
    beam = ortho.steered_beamformer_cc(array, 1e9, 0, forgetting=0.9998)
    for port in range(4):
        flowgraph.connect((source, port), (calibrator, port), (beam, port))
    flowgraph.connect(beam, blocks.head(8, 100000), blocks.null_sink(8))
    flowgraph.run()
    np.testing.assert_allclose(calibrator.calibration()["delays"], delays, atol=0.02)
    np.testing.assert_allclose(calibrator.calibration()["gains"], gains, atol=0.04)
    assert db(ortho.beam_pattern(beam.weights(), array, 1e9, -35)) < -30
