# SPDX-License-Identifier: GPL-3.0-or-later
"""Stand-ins for the radios' blocks: their calls and refusals, over ``ortho.array_source_c``.

They open no device and no socket. A call that a real block lacks is an AttributeError here too.
"""

from types import SimpleNamespace

from gnuradio import analog, blocks, gr, ortho

TONE = 1 / 12
"""The wanted signal's frequency, in cycles a sample."""
NOISE_DB = -25
ITEM = gr.sizeof_gr_complex


def refuse_unless(ok, why):
    if not ok:
        raise ValueError(why)


class StandIn(gr.hier_block2):
    """Gathers the settings, and builds the model from them in ``switch_on``."""

    radio = ""

    def __init__(self, channels):
        ports = gr.io_signature(channels, channels, ITEM)
        super().__init__(self.radio, gr.io_signature(0, 0, 0), ports)
        self.channels, self.rate = channels, None
        self.frequencies, self.gains = [None] * channels, [None] * channels

    def switch_on(self, array, emitters, samples, **faults):
        (frequency,) = set(self.frequencies)
        self.model = ortho.array_source_c(
            array, frequency, emitters, 1,
            noise_db=NOISE_DB, radio=self.radio, sample_rate=self.rate, **faults,
        )  # fmt: skip
        self.connect(analog.sig_source_c(1, analog.GR_COS_WAVE, TONE, 1), self.model)
        for port in range(self.channels):
            self.connect((self.model, port), blocks.head(ITEM, samples), (self, port))
        return self.model


class Usrp(StandIn):
    radio = "uhd"

    def __init__(self, _address, stream):
        refuse_unless(stream.cpu_format == "fc32", "the samples must be complex floats")
        super().__init__(len(stream.channels))

    def set_samp_rate(self, rate):
        self.rate = rate

    def set_time_unknown_pps(self, seconds):
        refuse_unless(seconds == 0, "the model's clock starts at 0")

    def set_center_freq(self, frequency, channel):
        self.frequencies[channel] = frequency

    def set_antenna(self, name, _channel):
        refuse_unless(name in ("TX/RX", "RX2"), f"no antenna {name!r}")

    def set_gain(self, gain, channel):
        self.gains[channel] = gain


class Lime(StandIn):
    radio = "soapy"

    def __init__(self, device, item, channels, _device_args, _stream_args, tune_args, settings):
        refuse_unless((device, item) == ("driver=lime", "fc32"), "not a LimeSDR's complex floats")
        refuse_unless({len(tune_args), len(settings)} <= {1, channels}, "wrong number of settings")
        super().__init__(channels)

    def set_sample_rate(self, _channel, rate):
        self.rate = rate

    def set_bandwidth(self, _channel, bandwidth):
        refuse_unless(bandwidth == 0 or 1.4e6 < bandwidth <= 130e6, f"no bandwidth {bandwidth}")

    def set_antenna(self, _channel, name):
        listed = ("NONE", "LNAH", "LNAL", "LNAW", "LB1", "LB2")
        refuse_unless(name in listed, f"no antenna {name!r}")

    def set_frequency(self, channel, frequency):
        self.frequencies[channel] = frequency

    def set_frequency_correction(self, _channel, ppm):
        refuse_unless(ppm == 0, "no frequency correction")

    def set_gain_mode(self, _channel, automatic):
        refuse_unless(not automatic, "no AGC")

    def set_gain(self, channel, gain):
        self.gains[channel] = gain

    def set_dc_offset_mode(self, _channel, automatic):
        refuse_unless(automatic, "the model has no DC offset, so it must be removed")

    def set_dc_offset(self, _channel, offset):
        refuse_unless(offset == 0, "no DC offset setting on a receiver")

    def set_iq_balance(self, _channel, balance):
        # gr-soapy passes its default of 0 on, and LimeSuite takes that as the gain of I.
        refuse_unless(balance == 1, f"an IQ balance of {balance} spoils the signal")


class Pluto(StandIn):
    radio = "pluto"

    def __init__(self, _uri, enabled, buffer_size):
        refuse_unless(buffer_size == 2**15, "not the model's buffer size")
        super().__init__(sum(enabled) // 2)  # I and Q are enabled separately

    def set_len_tag_key(self, key):
        refuse_unless(key == "packet_len", "not the model's length tag")

    def set_frequency(self, frequency):
        self.frequencies = [frequency] * self.channels

    def set_samplerate(self, rate):
        refuse_unless(isinstance(rate, int), "the binding takes only an integer rate")
        self.rate = rate

    def set_gain_mode(self, _channel, mode):
        refuse_unless(mode == "manual", "each channel's own AGC would undo the calibration")

    def set_gain(self, channel, gain):
        self.gains[channel] = gain

    def set_filter_params(self, source, *_design):
        refuse_unless(source in ("Off", "Auto", "File", "Design"), f"no filter source {source!r}")

    def _set_tracking(self, on):
        refuse_unless(on, "the model has no DC offset or IQ imbalance, so they must be tracked")

    set_quadrature = set_rfdc = set_bbdc = _set_tracking


class Kraken(StandIn):
    radio = "kraken"

    def __init__(self, _address, _port, _control_port, channels, megahertz, gains, _debug):
        refuse_unless(len(gains) == channels, "each channel needs a gain")
        super().__init__(channels)
        self.rate, self.gains = 2.4e6, gains  # the rate is the firmware's setting
        self.set_freq(megahertz)

    def set_freq(self, megahertz):
        self.frequencies = [int(megahertz * 1e6)] * self.channels


MODULES = {
    "uhd": SimpleNamespace(usrp_source=Usrp, stream_args=SimpleNamespace, time_spec=float),
    "soapy": SimpleNamespace(source=Lime),
    "iio": SimpleNamespace(fmcomms2_source_fc32=Pluto),
    "krakensdr": SimpleNamespace(krakensdr_source=Kraken),
}

KRAKEN_PARAMETERS = {
    "ipAddr": "string",
    "port": "int",
    "ctrlPort": "int",
    "numChannels": "int",
    "freq": "real",
    "gain": "real_vector",
    "debug": "bool",
}
KRAKEN_DEFINITION = {
    "id": "krakensdr_krakensdr_source",
    "parameters": [{"id": key, "dtype": kind} for key, kind in KRAKEN_PARAMETERS.items()],
    "outputs": [{"domain": "stream", "dtype": "complex", "multiplicity": "${ numChannels }"}],
    "templates": {
        "imports": "from gnuradio import krakensdr",
        "make": "krakensdr.krakensdr_source(${" + "}, ${".join(KRAKEN_PARAMETERS) + "})",
        "callbacks": ["set_freq(${freq})"],
    },
}
"""gr-krakensdr is not packaged, so Companion is told here what its block takes."""
