# SPDX-License-Identifier: GPL-3.0-or-later
from helpers import ROOT, output_of


def test_kernels_reach_their_figures_from_cpp_and_allocate_nothing(tmp_path):
    output_of("cmake", "--build", ROOT / "build/cmake", "--target", "ortho-check", cwd=tmp_path)
    assert output_of(ROOT / "build/cmake/lib/ortho-check", cwd=tmp_path).endswith(" 0 failed\n")
