# SPDX-License-Identifier: GPL-3.0-or-later
"""What a Python user expects of every class: signatures, help, copies, repr and threads."""

import copy
import inspect
import runpy
import threading
import warnings

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho._interface import native_classes, settings_of
from helpers import ROOT
from subjects import SUBJECTS

NAMES = [cls.__name__ for cls in native_classes(ortho.kernel)]


@pytest.mark.parametrize("name", NAMES)
def test_signature_and_help_show_every_argument(name):
    for cls in getattr(ortho, name), getattr(ortho.kernel, name):
        arguments = list(inspect.signature(cls).parameters)
        assert arguments == list(settings_of(cls))
        for argument in arguments:
            assert f"\n{argument}: " in cls.__doc__
        for method_name, method in vars(cls).items():
            if not method_name.startswith("_"):
                assert "::" not in str(inspect.signature(method))
    assert "ArrayLike" in str(inspect.signature(getattr(ortho.kernel, name).process))


@pytest.mark.parametrize("script", ["stubs", "block_reference"])
def test_generated_files_are_up_to_date(script):
    generator = runpy.run_path(str(ROOT / f"cmake/{script}.py"))
    assert generator["PATH"].read_text() == generator["generate"](), "run ./dev stubs"


@pytest.mark.parametrize("subject", SUBJECTS, ids=str)
def test_a_deep_copy_goes_on_alike_and_alone(subject):
    x, _ = subject.signals(5000)
    twin, middle = subject.twin(), 2345 * subject.decimation
    subject.process(twin, x[:, :middle], 0)
    copied = copy.deepcopy(twin)
    expected = subject.process(twin, x[:, middle:])
    del twin
    np.testing.assert_array_equal(subject.process(copied, x[:, middle:]), expected)


def test_repr_gives_the_arguments_and_what_has_changed():
    twin = ortho.kernel.qrls_filter_cc(4, algorithm="ta")
    assert repr(twin) == "ortho.kernel.qrls_filter_cc(taps=4, algorithm='ta')"
    twin.set_weight(0.9)
    assert repr(copy.deepcopy(twin)).endswith("algorithm='ta', weight=0.9)")


@pytest.mark.parametrize("subject", {each.name: each for each in SUBJECTS}.values(), ids=str)
def test_a_whole_float_is_an_integer_and_a_fraction_is_named(subject):
    make = getattr(ortho.kernel, subject.name)
    for key, setting in settings_of(make).items():
        value = subject.arguments.get(key, setting.default)
        if setting.kind.startswith("int") and value is not None:
            assert make(**subject.arguments | {key: float(value)}).latency() >= 0
            with pytest.raises(ValueError, match=rf"^{key} is {value}\.5; it must be an integer$"):
                make(**subject.arguments | {key: value + 0.5})


@pytest.mark.filterwarnings("ignore:cannot lock")
def test_a_thread_that_waits_for_a_kernel_does_not_hold_the_gil():
    """While one thread processes and another waits for the same kernel, a third keeps running."""
    dfe = ortho.kernel.lattice_dfe_cc([1, -1], arithmetic="givens")
    x = ortho.scenes.white_noise(200_000)
    busy = threading.Thread(target=dfe.process, args=(x,))
    asking, turns_while_asked = threading.Event(), []

    def ask():
        while busy.is_alive():
            asking.set()
            before = turns
            dfe.mse()
            turns_while_asked.append(turns - before)

    turns = 0
    asker = threading.Thread(target=ask)
    busy.start()
    asker.start()
    while asker.is_alive():
        turns += 1
        asking.wait(0)
        asker.join(0.001)
    assert max(turns_while_asked) > 10


def test_advice_is_said_once_whatever_its_figures():
    calibrator = ortho.kernel.array_calibrator_cc(2, max_delay=16, length=1000, frequency=1e9)
    x = np.tile(ortho.scenes.white_noise(3000), (2, 1))
    calibrator.process(x)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for step in range(1, 2001):
            calibrator.set_frequency(1e9 + 1e7 * step)
            calibrator.process(x[:, :8])
    assert len(caught) == 1
