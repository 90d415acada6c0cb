# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples and SigMF files for the tests of each format."""

import hashlib
import json
from pathlib import Path

import numpy as np
from gnuradio.ortho.scenes import white_noise

X = 0.15 * white_noise((3, 500))


def write_sigmf(name, data, datatype="cf32_le", channels=1, captures=None, notes=(), **more):
    fields = {"core:datatype": datatype, "core:version": "1.0.0", "core:num_channels": channels}
    fields |= {"core:sample_rate": 1e6} | more
    captures = captures or [{"core:sample_start": 0}]
    meta = json.dumps({"global": fields, "captures": captures, "annotations": list(notes)})
    Path(f"{name}.sigmf-meta").write_text(meta)
    Path(f"{name}.sigmf-data").write_bytes(data)
    return hashlib.sha512(meta.encode()).hexdigest()


def write_antenna(name, samples, *captures, **more):
    """Each capture is (sample_start, its other fields without "core:")."""
    captures = [
        {"core:sample_start": start} | {f"core:{key}": value for key, value in fields.items()}
        for start, fields in captures
    ]
    return write_sigmf(name, samples.astype("<c8").tobytes(), captures=captures, **more)


def assert_holds(recording, expected, atol=1e-6):
    """Read whole, and in pieces that straddle any boundary within the file."""
    expected = np.atleast_2d(expected)
    assert (recording.channels, recording.length) == expected.shape
    assert recording.is_complex == np.iscomplexobj(expected)
    np.testing.assert_allclose(recording.read(), expected, atol=atol)
    pieces = [
        recording.read(at, min(at + 37, recording.length)) for at in range(0, recording.length, 37)
    ]
    np.testing.assert_allclose(np.hstack(pieces), expected, atol=atol)
