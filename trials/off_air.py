# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts the frames that receiver_cc and gr-satellites get from recordings of satellites.

Run it as `python3 -m trials.off_air FOLDER`, on files of daniestevez/satellite-recordings.
"""

import argparse
import binascii
import warnings
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import soundfile
from gnuradio import blocks, gr, ortho

SATELLITES = {
    "pwsat2": (1200, 1500),
    "gr01": (1200, 1500),
    "kr01": (1200, 1500),
    "picsat_9k6": (9600, 12000),
    "shaonian_xing": (9600, 12000),
}
"""The symbol rate and the nominal carrier of each."""
NOISE_DB = [14, 11, 9, 7]
"""The recording's whole power over the added noise in one symbol rate."""
SEEDS = 3


def with_noise(audio: np.ndarray, sps: float, ratio_db: float, seed: int) -> np.ndarray:
    power = np.mean(audio**2) * sps / 2 * 10 ** (-ratio_db / 10)
    return np.asarray(audio + power**0.5 * np.random.default_rng(seed).standard_normal(len(audio)))


def mixed_down(audio: np.ndarray, rate: float, carrier: float) -> np.ndarray:
    return np.asarray(audio * np.exp(-2j * np.pi * carrier / rate * np.arange(len(audio))))


def ax25_frames(soft: np.ndarray) -> list[bytes]:
    """The frames with a good CRC, from BPSK with NRZI and the G3RUH scrambler."""
    line = np.real(soft) > 0
    scrambled = line[1:] == line[:-1]
    bits = scrambled[17:] ^ scrambled[5:-12] ^ scrambled[:-17]
    frames = []
    for stuffed in (bits + np.uint8(ord("0"))).tobytes().decode().split("01111110"):
        text = stuffed.replace("111110", "11111")
        if len(text) % 8 == 0 and len(text) >= 17 * 8:
            frame = int(text, 2).to_bytes(len(text) // 8, "big")
            if binascii.crc_hqx(frame, 0xFFFF) == 0x1D0F:
                frames.append(frame)
    return frames


def aero_frame_starts(soft: np.ndarray) -> list[np.ndarray]:
    """For each rail, where Inmarsat Aero's unique word is, with up to two wrong bits."""
    word = np.array([int(bit) for bit in f"{0xE15AE893:032b}"]) * 2 - 1
    matches = (np.correlate(np.sign(rail), word) for rail in (soft.real, soft.imag))
    return [np.flatnonzero(np.abs(match) >= 28) for match in matches]


def own_symbols(audio: np.ndarray, rate: float, baud: float, carrier: float) -> np.ndarray:
    receiver = ortho.kernel.receiver_cc([-1, 1], rate / baud)
    return np.asarray(receiver.process(mixed_down(audio, rate, carrier), flush=True))


def peer_symbols(audio: np.ndarray, rate: float, baud: float, carrier: float) -> np.ndarray:
    """From gr-satellites' BPSK demodulator on its defaults. Zeros push its last symbols out."""
    demodulators = import_module("satellites.components.demodulators")
    source = blocks.vector_source_f(np.pad(audio, (0, int(200 * rate / baud))).tolist())
    flowgraph, sink = gr.top_block(), blocks.vector_sink_f()
    demodulator = demodulators.bpsk_demodulator(baud, rate, False, carrier)
    flowgraph.connect(source, demodulator, sink)
    flowgraph.run()
    return np.array(sink.data())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m trials.off_air", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0, help="another one draws other noise")
    options = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)  # long stretches of noise draw advice
    methods = [own_symbols, peer_symbols] if find_spec("satellites") else [own_symbols]
    if len(methods) == 1:
        print("gr-satellites is not installed, so each cell has only receiver_cc's frames.")
    print("| File | As recorded |", " | ".join(f"{ratio} dB" for ratio in NOISE_DB), "|")
    print("|---" * (2 + len(NOISE_DB)) + "|")
    seeds = range(SEEDS * options.seed, SEEDS * (options.seed + 1))
    for name, (baud, carrier) in SATELLITES.items():
        audio, rate = soundfile.read(options.folder / f"{name}.wav")
        noisy = [[with_noise(audio, rate / baud, db, seed) for seed in seeds] for db in NOISE_DB]
        cells = [
            ", ".join(
                str(sum(len(ax25_frames(method(run, rate, baud, carrier))) for run in runs))
                for method in methods
            )
            for runs in [[audio], *noisy]
        ]
        print(f"| `{name}` |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
