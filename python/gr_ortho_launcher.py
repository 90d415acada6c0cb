# SPDX-License-Identifier: GPL-3.0-or-later
"""Starts ``gr-ortho``, and says what is wrong with an installation.

It lies outside the package, because it is needed most when the package cannot be imported.
"""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

HOME = Path(__file__).resolve().parent
ON_PATH = f"import sys; sys.path.insert(0, {str(HOME)!r}); "
SIGMF_FLOOR = (1, 14)  # as in pyproject.toml and dev
Finding = tuple[str, str]
"""What was found, and its cure if it is a fault."""


def _failure(code: str) -> str:
    """The error, or nothing. A separate process survives a crash on import."""
    result = subprocess.run(
        [sys.executable, "-c", ON_PATH + code], capture_output=True, text=True, check=False
    )
    return (result.stderr.strip() or "it crashed") if result.returncode else ""


def _companion_python() -> str:
    companion = shutil.which("grcc")
    first_line = Path(companion).read_bytes().splitlines()[0].split() if companion else []
    return first_line[-1].decode().removeprefix("#!") if first_line else "/usr/bin/python3"


def _numpy_major() -> int:
    try:
        return int(metadata.version("numpy").partition(".")[0])
    except metadata.PackageNotFoundError:
        return 0


def _import_cure(error: str) -> str:
    python = _companion_python()
    if "unknown base type" in error:
        return (
            "gr-ortho was built with PyPI's pybind11, which does not know GNU Radio's types. "
            "Uninstall that, install the distribution's (pybind11-dev), and build again."
        )
    if any(sign in error for sign in ("_ARRAY_API", "numpy.core", "NumPy 1.x")) or (
        _numpy_major() >= 2 and "numpy" in error.lower()
    ):
        return (
            "A NumPy from PyPI hides the one that GNU Radio was built against. "
            f"Remove it: {sys.executable} -m pip uninstall numpy"
        )
    if not shutil.which("grcc") and "No module named 'gnuradio" in error:
        return "GNU Radio is not installed. On Debian or Ubuntu: apt install gnuradio gnuradio-dev"
    return (
        f"This may be the wrong Python: GNU Radio imports only in {python}. Install gr-ortho with "
        f"that, or in a venv made by: {python} -m venv --system-site-packages DIRECTORY"
    )


def _definitions() -> Path | None:
    folders = (parent / "share/gnuradio/grc/blocks" for parent in HOME.parents)
    return next((each for each in folders if (each / "ortho_qrls_filter.block.yml").exists()), None)


def _companion_findings() -> Iterator[Finding]:
    sees_blocks = (
        "from gnuradio import gr; from gnuradio.grc.core.Config import Config; import glob; "
        "paths = Config(version=gr.version(), prefs=gr.prefs()).block_paths; "
        "assert any(glob.glob(path + '/**/ortho_*.block.yml', recursive=True) for path in paths)"
    )
    if not _failure(sees_blocks):
        yield "GRC sees the blocks", ""
    elif folder := _definitions():
        yield "GRC cannot see the blocks", f"Start it after: export GRC_BLOCKS_PATH={folder}"
    else:
        yield "GRC cannot see the blocks", "Their definitions are missing; install gr-ortho again."
    python = _companion_python()
    code = "from gnuradio import ortho"
    if subprocess.run([python, "-c", code], capture_output=True, check=False).returncode:
        yield f"GRC's {python} cannot import gr-ortho", f"Start it after: export PYTHONPATH={HOME}"
    else:
        yield f"GRC's {python} imports gr-ortho", ""


def _sigmf_finding() -> Finding:
    floor = ".".join(map(str, SIGMF_FLOOR))
    cure = f"Install it: {sys.executable} -m pip install 'sigmf>={floor}'"
    code = "import sigmf; print(sigmf.__version__)"
    result = subprocess.run(
        [sys.executable, "-c", ON_PATH + code], capture_output=True, text=True, check=False
    )
    version = result.stdout.strip()
    if result.returncode:
        return f"the commands need sigmf {floor} or later", cure
    if tuple(map(int, re.findall(r"\d+", version))) < SIGMF_FLOOR:
        return f"the commands need sigmf {floor} or later, not {version}", cure
    return f"sigmf is {version}", ""


def findings() -> Iterator[Finding]:
    for name, code in [("GNU Radio", "import gnuradio.gr"), ("gr-ortho", "import gnuradio.ortho")]:
        if error := _failure(code):
            yield (
                f"{sys.executable} cannot import {name}: {error.splitlines()[-1]}",
                _import_cure(error),
            )
            return
        yield f"{sys.executable} imports {name}", ""
    for package in ["scipy", "matplotlib", "soundfile", "h5py", "tqdm"]:
        if _failure(f"import {package}"):
            yield (
                f"the commands need {package}",
                f"Install it: {sys.executable} -m pip install {package}",
            )
    yield _sigmf_finding()
    yield from _companion_findings()


def doctor() -> int:
    faults = 0
    for finding, cure in findings():
        print(f"FAULT  {finding}\n       {cure}" if cure else f"ok     {finding}")
        faults += bool(cure)
    return int(faults > 0)


def main() -> int:
    if sys.argv[1:] == ["doctor"]:
        return doctor()
    try:
        from gnuradio.ortho import cli

        return cli.main()
    except (ImportError, AttributeError):  # the second is how a wrong NumPy shows
        if doctor():
            return 1
        raise
