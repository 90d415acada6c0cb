# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands share: input options, safe outputs and progress."""

import argparse
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from .._atomic import atomic_path
from ..recordings import Recording, open_recording
from ..recordings.plain_files import RAW_FORMATS
from ..recordings.writing import files_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def add_input_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("input")
    group.add_argument("--sample-rate", type=float, metavar="HZ", help="if not the file's own")
    group.add_argument("--format", choices=RAW_FORMATS, help="of raw files with another suffix")
    group.add_argument("--channels", type=int, metavar="N", help="interleaved in each raw file")
    group.add_argument(
        "--iq",
        action=argparse.BooleanOptionalAction,
        help="pair real channels as I and Q; an SDR program's WAV is paired without it",
    )
    group.add_argument("--variable", metavar="NAME", help="in MATLAB or HDF5; or write FILE:NAME")
    return group


def open_input(paths: Sequence[Path], options: argparse.Namespace) -> Recording:
    return open_recording(
        paths,
        sample_rate=options.sample_rate,
        raw_format=options.format,
        channels=options.channels,
        iq=options.iq,
        variable=options.variable,
    )


def integers(text: str) -> list[int]:
    return [int(word) for word in text.split(",")]


def refuse_overwriting(inputs: Iterable[Path | None], outputs: Iterable[Path | None]) -> None:
    sources = [path for path in inputs if path and path.exists()]
    for output in (file for path in outputs if path for file in files_of(path)):
        if output.exists() and any(output.samefile(source) for source in sources):
            raise ValueError(f"{output} is an input; choose another name for the output")


def with_progress(blocks: Iterable[np.ndarray], total: int) -> Iterator[np.ndarray]:
    """Shows a bar on a terminal while blocks of shape (channels, n) pass."""
    with tqdm(total=total, unit="S", unit_scale=True, disable=None, leave=False) as bar:
        for block in blocks:
            yield block
            bar.update(block.shape[-1])


@contextmanager
def picture(path: Path, size: tuple[float, float] = (10, 4)) -> Iterator["Figure"]:
    """A figure that is saved if the body succeeds. A bad name fails before the body runs."""
    from matplotlib.figure import Figure  # slow to import, and most runs draw nothing

    figure = Figure(figsize=size, layout="constrained")
    if path.suffix[1:] not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"the suffix of {path} must be a picture's, such as .png or .svg")
    with atomic_path(path) as temporary:
        yield figure
        figure.savefig(temporary, dpi=100)


def energy(samples: np.ndarray) -> float:
    """Of the finite ones."""
    parts = np.ravel(samples).view(np.float32)
    total = float(np.einsum("i,i", parts, parts, dtype=float))
    return total if np.isfinite(total) else energy(parts[np.isfinite(parts)])


def decibels(ratio: float) -> str:
    return f"{10 * np.log10(max(ratio, 1e-30)):.1f} dB"


def report_bad_samples(kernel: Any, label: str = "", before_reset: int = 0) -> None:
    if count := before_reset + kernel.bad_samples():
        print(f"{label}{count} samples were not finite, and were taken as zero")
