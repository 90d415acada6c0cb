# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws .grc files with Companion's own canvas, and prints what is wrong with their layout.

It needs a display: ./dev run xvfb-run python3 tests/grc_canvas.py FILE [--picture PNG]
"""

import argparse
from importlib import import_module
from itertools import combinations
from pathlib import Path

import cairo
import gi
import numpy as np
from gnuradio import gr

for library, version in {"Gtk": "3.0", "PangoCairo": "1.0"}.items():
    gi.require_version(library, version)

WIDEST = 1600  # what Companion shows of a flowgraph on a full HD screen
SWITCHED_ON = ("TOGGLE_SHOW_BLOCK_COMMENTS", "TOGGLE_SHOW_PARAMETER_EVALUATION")


def platform():
    made = import_module("gnuradio.grc.gui.Platform").Platform(
        name="GRC",
        prefs=gr.prefs(),
        version=gr.version(),
        version_parts=(3, 10, 0),
        install_prefix=gr.prefix(),
    )
    made.build_library()
    # The canvas looks for an application, and would hang a menu on its window.
    made.application = import_module("gi.repository.Gtk").Application()
    import_module("gnuradio.grc.gui.canvas.flowgraph")._ContextMenu = lambda window: None
    for name, action in vars(import_module("gnuradio.grc.gui.Actions")).items():
        if name.startswith("TOGGLE_") and action.get_state() is not None:
            action.set_active(name in SWITCHED_ON)
    return made


def drawn(companion, path):
    flowgraph = companion.make_flow_graph(str(path))
    flowgraph.drawing_area = None
    flowgraph.rewrite()
    flowgraph.validate()
    flowgraph.update_elements_to_draw()
    flowgraph.create_labels(cairo.Context(cairo.RecordingSurface(cairo.CONTENT_ALPHA, None)))
    flowgraph.create_shapes()
    return flowgraph


def body(block):
    """Left, top, right and bottom, without the ports."""
    x, y = block.coordinate
    size = (block.width, block.height) if block.is_horizontal() else (block.height, block.width)
    return np.array([x, y, x + size[0], y + size[1]])


def outline(block):
    """With the ports and the comment."""
    corners = np.array([block.get_extents(), block.get_extents_comment()])
    return np.concatenate([corners[:, :2].min(axis=0), corners[:, 2:].max(axis=0)])


def wire(start, start_angle, end, end_angle):
    """Points along Companion's curve between two ports, as complex numbers."""
    out, into = np.exp(-1j * np.radians([start_angle, end_angle]))
    t = np.linspace(0, 1, 100)
    a, b, c, d = start + 15 * out, start + 50 * out, end - 50 * into, end - 15 * into
    return (1 - t) ** 3 * a + 3 * (1 - t) ** 2 * t * b + 3 * (1 - t) * t**2 * c + t**3 * d


def place(port):
    return complex(*port.connector_coordinate_absolute), port.rotation


def faults(flowgraph):
    for block in flowgraph.blocks:
        left, top, right, _ = outline(block)
        if min(left, top) < 0 or right > WIDEST:
            yield f"{block.name} is cut off"
    for one, other in combinations(flowgraph.blocks, 2):
        a, b = outline(one), outline(other)
        if (a[:2] < b[2:]).all() and (b[:2] < a[2:]).all():
            yield f"{one.name} overlaps {other.name}"
    for connection in flowgraph.connections:
        points = wire(*place(connection.source_port), *place(connection.sink_port))
        x, y = points.real, points.imag
        for block in flowgraph.blocks:
            left, top, right, bottom = body(block)
            if ((left < x) & (x < right) & (top < y) & (y < bottom)).any():
                yield f"a wire from {connection.source_block.name} crosses {block.name}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--picture", help="a PNG to write, in which {} stands for the file's name")
    arguments, companion = parser.parse_args(), platform()
    for path in arguments.files:
        flowgraph = drawn(companion, path)
        for fault in sorted(set(faults(flowgraph))):
            print(f"{path.name}: {fault}")
        if arguments.picture:
            screenshot = import_module("gnuradio.grc.gui.Utils").make_screenshot
            screenshot(flowgraph, arguments.picture.format(path.stem))
    print(f"drew {len(arguments.files)} flowgraphs")


if __name__ == "__main__":
    main()
