# SPDX-License-Identifier: GPL-3.0-or-later
import os
from pathlib import Path

import pytest
from gnuradio import ortho
from gnuradio.ortho import cli
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def recordings():
    if not os.environ.get("ORTHO_RECORDINGS"):
        pytest.skip("ORTHO_RECORDINGS does not name the folder of public recordings")
    return Path(os.environ["ORTHO_RECORDINGS"]).resolve()


@pytest.fixture
def record_property(record_property):
    """Records text, since NumPy's numbers cannot be sent between pytest's processes."""
    return lambda name, value: record_property(name, str(value))


@pytest.fixture(autouse=True)
def _restore_simd_target():
    before = ortho.simd.target()
    yield
    ortho.simd.set_target(before)


@pytest.fixture(params=ortho.simd.targets())
def target(request):
    """Runs a test on each SIMD target of this CPU."""
    ortho.simd.set_target(request.param)
    return request.param


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs gr-ortho in an empty folder. Returns its output, or its one line of error."""
    monkeypatch.chdir(tmp_path)

    def run(*words, fails=False):
        status = cli.main([str(word) for word in words])
        out, err = capsys.readouterr()
        assert status == int(fails), err
        if fails:
            assert err.count("\n") == 1, err
        return out + err

    return run
