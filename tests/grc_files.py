# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds .grc files, and turns them into Python through GRC's own generator."""

import functools
import importlib.util
import os
import sys
from pathlib import Path

from gnuradio import gr
from gnuradio.grc.core.platform import Platform
from helpers import output_of


@functools.cache
def platform():
    made = Platform(name="GRC", prefs=gr.prefs(), version=gr.version(), version_parts=(3, 10, 0))
    assert "GRC_BLOCKS_PATH" in os.environ, "run the tests with ./dev test"
    made.build_library()
    return made


def add(flowgraph, key, /, **parameters):
    block = flowgraph.new_block(key)
    block.params["id"].set_value(parameters.pop("id", f"{key}_{len(flowgraph.blocks)}"))
    for name, value in parameters.items():
        block.params[name].set_value(str(value))
    flowgraph.rewrite()
    return block


def generate(flowgraph, folder):
    flowgraph.rewrite()
    flowgraph.validate()
    assert flowgraph.is_valid(), flowgraph.get_error_messages()
    generator = platform().Generator(flowgraph, str(folder))
    generator.write()
    return Path(generator.file_path)


def load(path):
    flowgraph = platform().make_flow_graph()
    flowgraph.grc_file_path = str(path)
    flowgraph.import_data(platform().parse_flow_graph(str(path)))
    return flowgraph


def instantiate(script):
    spec = importlib.util.spec_from_file_location(script.stem, script)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, script.stem)()


RUN_WINDOW = """
import runpy, sys
from PyQt5 import Qt
application = Qt.QApplication([])
top = runpy.run_path(sys.argv[1])[sys.argv[2]]()
top.start()
top.show()
Qt.QTimer.singleShot(700, application.quit)
application.exec_()
top.stop()
top.wait()
print("ran")
"""


def run_window(script):
    return output_of(
        "xvfb-run", "-a", sys.executable, "-c", RUN_WINDOW, script, script.stem, cwd=script.parent
    )
