# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing and memory, and the table's format."""

import ctypes
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from gnuradio import blocks, gr, ortho

Job = Callable[[], object]
"""Processes a fixed number of items each time that it is called."""

ROUNDS = 7
HEADER = (
    "| Kernel | Target | M items/s | Peer | Its M items/s | Ratio | Time at 10× size "
    "| State, kB | State at 10× size | Growth while streaming, kB |\n" + "|---" * 10 + "|"
)


@contextmanager
def one_core() -> Iterator[None]:
    """Also holds a flowgraph's threads, which inherit it."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def best_times(*jobs: Job) -> list[float]:
    """The jobs take turns, so that a busy spell on the machine hits them alike.

    On one core the time is the CPU's, which leaves out other programs that share that core.
    """
    clock = time.process_time if len(os.sched_getaffinity(0)) == 1 else time.perf_counter
    times = np.zeros((ROUNDS, len(jobs)))
    for turn, index in np.ndindex(times.shape):
        start = clock()
        jobs[index]()
        times[turn, index] = clock() - start
    return list(times.min(axis=0))


class _HeapInfo(ctypes.Structure):
    _fields_ = (("counts", ctypes.c_size_t * 10),)


def heap_kb() -> float:
    mallinfo = ctypes.CDLL(None).mallinfo2
    mallinfo.restype = _HeapInfo
    counts = mallinfo().counts
    return (counts[4] + counts[7]) / 1000  # in mapped blocks, and in use in the arenas


def _made(make: Callable[[], Any]) -> tuple[Any, float]:
    before = heap_kb()
    return make(), heap_kb() - before


def row(name: str, rate: float, peer: str, peer_rate: float, more: Sequence[str] = ()) -> str:
    cells = [name, ortho.simd.target(), f"{rate / 1e6:.3g}", peer, f"{peer_rate / 1e6:.3g}"]
    cells += [f"{rate / peer_rate:.3g}×", *(more or [""] * 4)]
    return f"| {' | '.join(cells)} |"


def kernel_row(
    name: str,
    make: Callable[[int], Any],
    feed: Callable[[Any, int], object],
    items: int,
    peer: tuple[str, Job, int],
) -> str:
    """``make(size)`` gives a kernel of 1 or 10 times the usual size; ``feed(it, n)`` runs it."""
    peer_name, peer_job, peer_items = peer
    make(1)  # the first one also pays for tables that all share
    (usual, state), (large, large_state) = _made(lambda: make(1)), _made(lambda: make(10))
    feed(usual, items)
    before = heap_kb()
    for _ in range(3):
        feed(usual, items)
    growth = max(0.0, heap_kb() - before)
    with one_core():
        own, other = best_times(lambda: feed(usual, items), peer_job)
        (longer,) = best_times(lambda: feed(large, items // 10))
    more = [f"{10 * longer / own:.1f}×", f"{state:.0f}", f"{large_state / state:.1f}×"]
    return row(name, items / own, peer_name, peer_items / other, [*more, f"{growth:.0f}"])


def flowgraph_job(
    inputs: np.ndarray,
    repeats: int,
    build: Callable[[gr.top_block, list[Any]], Any],
) -> Job:
    """Plays each row ``repeats`` times. ``build`` wires the sources and returns the last block."""
    sources = [blocks.vector_source_c(samples, True) for samples in inputs]

    def job() -> None:
        flowgraph = gr.top_block()
        for source in sources:
            source.rewind()
        last = build(flowgraph, sources)
        decimation = last.decimation() if hasattr(last, "decimation") else 1
        head = blocks.head(gr.sizeof_gr_complex, repeats * inputs.shape[1] // decimation)
        flowgraph.connect(last, head, blocks.null_sink(gr.sizeof_gr_complex))
        flowgraph.run()

    return job


def tagged(flowgraph: gr.top_block, source: Any) -> Any:
    """Marks the first sample. A vector source with tags would ask for a buffer of its length."""
    tagger = blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 1, 1 << 30, "corr_est")
    return fan_in(flowgraph, [source], tagger)


def fan_in(flowgraph: gr.top_block, sources: Sequence[Any], block: Any) -> Any:
    for port, source in enumerate(sources):
        flowgraph.connect(source, (block, port))
    return block
