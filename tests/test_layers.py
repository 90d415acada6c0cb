# SPDX-License-Identifier: GPL-3.0-or-later
"""The lint rule for the direction of includes and imports."""

import runpy

import pytest
from helpers import ROOT

main = runpy.run_path(str(ROOT / "cmake/layers.py"))["main"]


@pytest.mark.parametrize(
    ("name", "line", "is_allowed"),
    [
        ("lib/echo/a.cc", '#include "mdf/spectra.h"', True),
        ("lib/mdf/a.cc", '#include "echo/echo_path.h"', False),
        ("lib/dsp/a.h", '#include "beamform/householder.h"', False),
        ("lib/qrls/a_block.cc", '#include "stream/messages.h"', True),
        ("lib/qrls/a.cc", '#include "stream/messages.h"', False),
        ("lib/qrls/a.cc", "#include <pmt/pmt.h>", False),
        ("python/ortho/cli/a.py", "from ..cli import files", True),
        ("benchmarks/a.py", "from gnuradio.ortho.cli import files", False),
    ],
)
def test_only_the_wrong_direction_is_refused(name, line, is_allowed, tmp_path):
    (tmp_path / name).parent.mkdir(parents=True)
    (tmp_path / name).write_text(line + "\n")
    assert (main(tmp_path) == 0) == is_allowed
