# SPDX-License-Identifier: GPL-3.0-or-later
"""Find the shortest word that a fixed-point lattice needs.

Prints the MSE against word length for each arithmetic, on a scene of the lattice paper or on a
capture whose last channel is the desired signal.
"""

import argparse
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from .. import fixed_point, kernel
from .._atomic import atomic_path
from .._checks import require
from . import files

ARITHMETICS: dict[str, dict[str, Any]] = {
    "cordic": {"arithmetic": "cordic"},
    "cordic, truncating": {"arithmetic": "cordic", "rounding": "truncate", "guard_bits": 0},
    "newton": {"arithmetic": "newton"},
    "newton, extended": {"arithmetic": "newton", "extended_precision": True},
}
VECTOR_FILES = ("input.hex", "expected.hex")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="*", type=Path, metavar="INPUT", help="the inputs, then the desired signal")
    add("--orders", type=files.integers, metavar="N,N,...", help="the taps for each input")
    add("--scene", choices=["dfe", "ar", "ma"], help="in place of a capture (default: dfe)")
    add("--snr", type=float, default=20.0, metavar="DB", help="of the scene (default 20)")
    add("--samples", type=int, metavar="N", help="how many to use (default 4000, or up to 20000)")
    add("--forgetting", type=float, default=0.99)
    add("--lengths", type=files.integers, default=list(range(8, 26, 2)), metavar="BITS,...")
    add("--integer-bits", type=int, metavar="BITS", help="default: 6, or chosen from the capture")
    add("--loss", type=float, default=0.5, metavar="DB", help="allowed against float (default 0.5)")
    add("--plot", type=Path, metavar="PICTURE")
    add("--vectors", type=Path, metavar="FOLDER", help=f"write {' and '.join(VECTOR_FILES)} here")
    add("--arithmetic", choices=["cordic", "newton"], default="cordic", help="of the vectors")
    add("--word-length", type=int, metavar="BITS", help="of the vectors (default: the shortest)")
    files.add_input_options(parser)


def sweep(
    x: np.ndarray, d: np.ndarray, lengths: list[int], **arguments: Any
) -> tuple[float, dict[str, list[float]]]:
    """The MSE in dB over the second half: in floating point, and for each arithmetic and length."""
    exact = _mse(_lattice(x, arguments | {"word_length": max(lengths)}), x, d)
    return exact, {
        name: [_mse(_lattice(x, arguments | more | {"word_length": n}), x, d) for n in lengths]
        for name, more in tqdm(ARITHMETICS.items(), disable=None, leave=False)
    }


def _lattice(x: np.ndarray, arguments: dict[str, Any]) -> Any:
    make = kernel.lattice_filter_cc if np.iscomplexobj(x) else kernel.lattice_filter_ff
    return make(**arguments)


def _mse(lattice: Any, x: np.ndarray, d: np.ndarray) -> float:
    with warnings.catch_warnings():
        # Words that are too short saturate, and the sweep tries them on purpose.
        warnings.filterwarnings("ignore", "the fixed-point words")
        return _late_power(d - lattice.process(x, d)[1])


def _late_power(samples: np.ndarray) -> float:
    return float(10 * np.log10(np.mean(np.abs(samples[len(samples) // 2 :]) ** 2) + 1e-30))


def _usable_lengths(lengths: list[int], integer_bits: int) -> list[int]:
    usable = sorted({each for each in lengths if each > integer_bits})
    if not usable:
        raise ValueError(f"--lengths needs a word longer than the {integer_bits} integer bits")
    if skipped := sorted(set(lengths) - set(usable)):
        print(f"too short for {integer_bits} integer bits: {', '.join(map(str, skipped))}")
    return usable


def _check_problem(x: np.ndarray, d: np.ndarray, arguments: dict[str, Any], loss: float) -> None:
    """``arguments`` has the longest word, which saturates only if the integer bits are too few."""
    if not _mse(_lattice(x, arguments), x, d) + loss < _late_power(d):
        raise ValueError(
            f"in the second half of the {len(d)} samples the desired signal is silent, or the "
            "inputs predict less of it than --loss, so any word would pass; check --samples"
        )
    longest = _lattice(x, arguments | ARITHMETICS["cordic"])
    _mse(longest, x, d)
    if longest.saturations() > len(d) / 100:
        warnings.warn("even the longest word saturates; raise --integer-bits", stacklevel=1)


def run(options: argparse.Namespace) -> None:
    require(0 <= options.loss < np.inf, "--loss", options.loss, "0 dB or more")
    x, d, arguments = _problem(options)
    lengths = _usable_lengths(options.lengths, arguments["integer_bits"])
    _check_problem(x, d, arguments | {"word_length": lengths[-1]}, options.loss)
    with ExitStack() as outputs:
        figure = outputs.enter_context(files.picture(options.plot)) if options.plot else None
        exact, results = sweep(x, d, lengths, **arguments)
        print(
            f"input_scale {arguments['input_scale']:.6g}, integer_bits {arguments['integer_bits']}"
        )
        print(f"MSE in dB; float: {exact:.1f}")
        print(f"{'word length':<20}" + "".join(f"{n:>7}" for n in lengths) + "  shortest")
        shortest = {}
        for name, figures in results.items():
            good = [n for i, n in enumerate(lengths) if max(figures[i:]) <= exact + options.loss]
            shortest[name] = min(good, default=None)
            cells = "".join(f"{each:7.1f}" for each in figures)
            print(f"{name:<20}{cells}{shortest[name] or 'none':>10}")
        if figure:
            from .. import plots

            curves = {name: (lengths, figures) for name, figures in results.items()}
            axes = plots.plot_learning_curves(curves, "MSE (dB)", exact, figure.subplots())
            axes.set_xlabel("word length (bits)")
        if options.vectors:
            length = options.word_length or shortest[options.arithmetic]
            if length is None:
                raise ValueError("no word was long enough; give --word-length for the vectors")
            more = {"arithmetic": options.arithmetic, "word_length": length}
            _write_vectors(options.vectors, x, d, arguments | more)


def _problem(options: argparse.Namespace) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    from .. import scenes

    if options.samples is not None and not 100 <= options.samples <= 10**6:
        raise ValueError(f"--samples is {options.samples}; it must be from 100 to 1000000")
    if not options.inputs:
        require(abs(options.snr) <= 300, "--snr", options.snr, "from -300 to 300 dB")
        n = options.samples or 4000
        makers = {"ar": scenes.ar_scene, "ma": scenes.ma_scene}
        if options.scene in makers:
            scene = makers[options.scene](n, options.snr)
        else:
            scene = scenes.multipath_link(n, options.snr).as_filter()
        x, d, orders = scene.x, scene.d, options.orders or scene.orders
        if len(orders) != len(x):
            raise ValueError(
                f"the {options.scene or 'dfe'} scene has {len(x)} inputs, so --orders needs "
                f"{len(x)} entries, such as {','.join(map(str, scene.orders))}"
            )
        chosen = {"input_scale": 1.0, "integer_bits": 6}
    else:
        recording = files.open_input(options.inputs, options)
        vectors = [options.vectors / name for name in VECTOR_FILES] if options.vectors else []
        files.refuse_overwriting(recording.paths, [options.plot, *vectors])
        if recording.channels < 2:
            raise ValueError(
                f"{recording.name} has one channel; a capture needs the inputs and then the "
                "desired signal, as channels or as files"
            )
        if options.scene or len(options.orders or []) != recording.channels - 1:
            raise ValueError(
                f"a capture of {recording.channels} channels takes no --scene, and --orders "
                "with an entry for each channel but the last"
            )
        samples = recording.read(0, min(recording.length, options.samples or 20000))
        samples[~np.isfinite(samples)] = 0
        x, d, orders = samples[:-1], samples[-1], options.orders
        chosen = fixed_point.choose_format(x, d, orders, forgetting=options.forgetting)
    if options.integer_bits is not None:
        chosen["integer_bits"] = options.integer_bits
    return x, d, chosen | {"orders": orders, "forgetting": options.forgetting}


def _write_vectors(folder: Path, x: np.ndarray, d: np.ndarray, arguments: dict[str, Any]) -> None:
    is_complex, length = np.iscomplexobj(x), arguments["word_length"]
    lattice = _lattice(x, arguments)
    scaled = np.vstack([x, d]).astype(complex) * arguments["input_scale"]
    words = fixed_point.to_words(scaled, length, arguments["integer_bits"])
    parts = "re im" if is_complex else "real"
    contents = [
        (f"each input, then the desired signal ({parts})", words),
        (f"the error, then the estimate ({parts})", np.array(lattice.process_words(words))),
    ]
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as outputs:
        for name, (what, ports) in zip(VECTOR_FILES, contents, strict=True):
            rows = ports[..., : 2 if is_complex else 1].transpose(1, 0, 2).reshape(len(d), -1)
            header = (
                f"// gr-ortho vectors, format 1: {arguments}\n// a line for each sample: {what}\n"
            )
            path = outputs.enter_context(atomic_path(folder / name))
            path.write_text(header + fixed_point.hex_lines(rows, length))
    print(f"{folder}: {len(d)} vectors for {length}-bit {arguments['arithmetic']}")
