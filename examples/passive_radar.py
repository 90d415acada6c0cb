# SPDX-License-Identifier: GPL-3.0-or-later
"""Passive radar on a KrakenSDR's five channels, drawn in range and Doppler before and after.

Channel 0 is the reference antenna, which points at the broadcaster. The other four watch the sky.
With no recording, it simulates a DAB-like broadcast and three aircraft. Not tried on hardware.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from gnuradio import blocks, gr, ortho
from gnuradio.ortho import scenes
from gnuradio.ortho.recordings import open_recording
from matplotlib.figure import Figure
from scipy import fft

SAMPLE_RATE = 2.4e6
MEMORY = 0.5  # seconds; the notch reaches 1 / (2 pi MEMORY) Hz
TAPS = 64  # the clutter's range, in samples
RANGES = 128  # cells in the picture
BATCH, BATCHES = 4096, 128  # a picture is made of BATCHES correlations over BATCH samples each
SETTLING = 1 << 17  # the samples that the cancellers get before the picture's
AIRCRAFT = [scenes.Target(20, 25, -28), scenes.Target(55, -110, -32), scenes.Target(95, 180, -35)]
SPEED_OF_LIGHT = 299_792_458


def cancelled(channels: np.ndarray, sample_rate: float, folder: Path) -> np.ndarray:
    """With a radio, the outputs of the KrakenSDR source take the place of the file sources."""
    inputs = [folder / f"{number}.cf32" for number in range(len(channels))]
    outputs = [path.with_suffix(".cleaned") for path in inputs[1:]]
    for samples, path in zip(channels, inputs, strict=True):
        samples.tofile(path)

    flowgraph = gr.top_block()
    reference, *antennas = (blocks.file_source(gr.sizeof_gr_complex, str(path)) for path in inputs)
    for antenna, path in zip(antennas, outputs, strict=True):
        canceller = ortho.interference_canceller_cc(TAPS, memory=MEMORY * sample_rate, delay=0)
        flowgraph.connect(reference, (canceller, 0))
        flowgraph.connect(antenna, (canceller, 1))
        flowgraph.connect(canceller, blocks.file_sink(gr.sizeof_gr_complex, str(path)))
    flowgraph.run()
    return np.array([np.fromfile(path, np.complex64) for path in outputs])


def range_doppler(reference: np.ndarray, surveillance: np.ndarray) -> np.ndarray:
    """Power by Doppler and delay in the last samples, summed over the channels."""
    n, size = BATCH * BATCHES, fft.next_fast_len(BATCH + RANGES)
    sent = fft.fft(reference[-n - RANGES : -RANGES].reshape(BATCHES, BATCH), size)
    windows = np.lib.stride_tricks.sliding_window_view(surveillance, BATCH + RANGES, axis=1)
    heard = fft.fft(windows[:, -n - 1 + BATCH :: BATCH], size)
    profiles = fft.ifft(heard * sent.conj())[..., :RANGES] * np.hanning(BATCHES)[:, None]
    return np.sum(np.abs(fft.fftshift(fft.fft(profiles, axis=1), axes=1)) ** 2, axis=0)


def draw(maps: dict[str, np.ndarray], dopplers: np.ndarray, km: np.ndarray, path: Path) -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (title, power_db) in zip(panels, maps.items(), strict=True):
        floor = np.round(np.median(power_db))
        mesh = axes.pcolormesh(km, dopplers, power_db, vmin=floor, vmax=floor + 20)
        axes.set(title=title, xlabel="Bistatic range (km)")
        figure.colorbar(mesh, label="dB over the floor after cancelling")
    panels[0].set_ylabel("Doppler (Hz)")
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", nargs="*", type=Path, help="one file, or one for each channel")
    parser.add_argument("--sample-rate", type=float, help="if the recording does not tell")
    parser.add_argument("-o", "--output", type=Path, default=Path("passive-radar.png"))
    options = parser.parse_args()
    n, rate = SETTLING + BATCH * BATCHES, options.sample_rate or SAMPLE_RATE
    if options.recording:
        recording = open_recording(options.recording, sample_rate=options.sample_rate)
        if recording.length < n or recording.channels < 2 or not recording.is_complex:
            parser.error(f"the recording must have {n} complex samples on two channels or more")
        channels, rate = recording.read(0, n), recording.sample_rate or rate
    else:
        scene = scenes.radar_scene(n, AIRCRAFT, sample_rate=rate, channels=4)
        channels = np.vstack([scene.reference, scene.surveillance]).astype(np.complex64)

    before = range_doppler(channels[0], channels[1:])
    with TemporaryDirectory() as folder:
        after = range_doppler(channels[0], cancelled(channels, rate, Path(folder)))
    before, after = (10 * np.log10(each / np.median(after)) for each in (before, after))
    dopplers = fft.fftshift(fft.fftfreq(BATCHES, BATCH / rate))
    km = np.arange(RANGES) * SPEED_OF_LIGHT / rate / 1000
    draw({"Before": before, "After": after}, dopplers, km, options.output)

    print(f"{options.output}: the floor fell by {np.median(before):.1f} dB")
    for _ in range(3):
        row, cell = np.unravel_index(after.argmax(), after.shape)
        print(f"peak of {after[row, cell]:.0f} dB at {km[cell]:.1f} km, {dopplers[row]:+.0f} Hz")
        after[max(row - 3, 0) : row + 4, max(cell - 5, 0) : cell + 6] = 0


if __name__ == "__main__":
    main()
