# SPDX-License-Identifier: GPL-3.0-or-later
"""An installation outside the checkout, and the doctor."""

import os
import re
import subprocess
import sys

import pytest
from helpers import ROOT, figure, output_of


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """A copy of what ./dev installed, through cmake --install."""
    stage = tmp_path_factory.mktemp("stage")
    environment = os.environ | {"DESTDIR": str(stage)}
    subprocess.run(
        ["cmake", "--install", ROOT / "build/cmake"],
        env=environment,
        check=True,
        capture_output=True,
    )
    return stage / (ROOT / "build/prefix").relative_to("/")


def doctor(prefix, **variables):
    environment = {"PATH": "/usr/bin:/bin", "HOME": str(prefix)} | variables
    words = [sys.executable, prefix / "bin/gr-ortho", "doctor"]
    result = subprocess.run(words, env=environment, capture_output=True, text=True, cwd=prefix)
    assert "Traceback" not in result.stderr
    return result.returncode, result.stdout


def test_the_doctors_cures_make_grc_see_the_blocks(prefix):
    status, said = doctor(prefix)
    assert status == 1
    cures = dict(
        line.partition("export ")[2].split("=") for line in said.splitlines() if "export" in line
    )
    assert set(cures) == {"GRC_BLOCKS_PATH", "PYTHONPATH"}
    assert all(path.startswith(str(prefix)) for path in cures.values())
    assert doctor(prefix, **cures)[0] == 0


@pytest.mark.parametrize(
    ("module", "error", "cure"),
    [
        ("numpy", "AttributeError('_ARRAY_API not found')", "pip uninstall numpy"),
        (
            "pmt",
            "ImportError('generic_type: type \"x\" referenced unknown base type')",
            "pybind11-dev",
        ),
        (
            "gnuradio",
            "ModuleNotFoundError(\"No module named 'gnuradio.gr.gr_python'\")",
            "wrong Python",
        ),
    ],
)
def test_the_doctor_names_the_cause_of_a_failed_import(prefix, tmp_path, module, error, cure):
    (tmp_path / f"{module}.py").write_text(f"raise {error}")
    status, said = doctor(prefix, PYTHONPATH=str(tmp_path))
    assert status == 1
    assert cure in said


def test_a_cpp_program_builds_against_the_installed_package(prefix, tmp_path):
    source = ROOT / "examples/cpp"
    output_of(
        "cmake", "-GNinja", "-S", source, "-B", ".", f"-DCMAKE_PREFIX_PATH={prefix}", cwd=tmp_path
    )
    output_of("cmake", "--build", ".", cwd=tmp_path)
    assert figure(output_of(tmp_path / "identify", cwd=tmp_path), "tap 2") == pytest.approx(
        0.5, abs=1e-3
    )


def test_the_doctor_refuses_a_sigmf_below_the_floor_that_is_installed(prefix, tmp_path):
    (tmp_path / "sigmf.py").write_text("__version__ = '1.7.2'")
    status, said = doctor(prefix, PYTHONPATH=str(tmp_path))
    assert status == 1
    assert "not 1.7.2" in said
    floor = re.search(r"sigmf>=[\d.]+", said)[0]
    assert all(floor in (ROOT / name).read_text() for name in ["pyproject.toml", "dev"])


@pytest.mark.long
def test_the_debian_package_holds_a_command_that_needs_no_variable(tmp_path):
    package = output_of(ROOT / "dev", "package", cwd=tmp_path).splitlines()[-1]
    output_of("dpkg-deb", "--extract", package, ".", cwd=tmp_path)
    assert (tmp_path / "usr/share/gnuradio/grc/blocks/ortho_qrls_filter.block.yml").is_file()
    needs = output_of("dpkg-deb", "--field", package, "Depends", cwd=tmp_path)
    assert all(name in needs for name in ["libhwy", "libgnuradio-runtime", "python3-h5py"])
    (tmp_path / "a.cf32").write_bytes(bytes(80))
    said = output_of("env", "-i", "usr/bin/gr-ortho", "info", "a.cf32", cwd=tmp_path)
    assert figure(said, "samples") == 10
