# SPDX-License-Identifier: GPL-3.0-or-later
id: ortho_receiver
label: Receiver
category: '[ortho]/Equalizers'
flags: [python]

parameters:
- {id: constellation, label: Constellation, dtype: raw, default: '[1+1j, -1+1j, 1-1j, -1-1j]'}
- {id: sps, label: Samples a Symbol, dtype: real, default: '4'}
- {id: num_inputs, label: Antennas, dtype: int, default: '1', hide: part}
- {id: training_sequence, label: Training Sequence, dtype: raw, default: '[]', hide: part}
- id: modulation
  label: Modulation
  dtype: enum
  options: [plain, offset, pi/4]
  option_labels: [Plain, Offset (OQPSK), Turning (pi/4-DQPSK)]
  hide: part
- {id: rolloff, label: Roll-off, dtype: real, default: '0.4', hide: part}
- {id: adapt, label: Adapt, dtype: bool, default: 'True', hide: part}
- {id: num_taps_forward, label: Forward Taps (half symbols), category: Equalizer, dtype: int, default: '14',
  hide: part}
- {id: num_taps_feedback, label: Feedback Taps (symbols), category: Equalizer, dtype: int, default: '6',
  hide: part}
- {id: lookahead, label: Look-ahead (symbols), category: Equalizer, dtype: int, default: '4', hide: part}
- {id: forgetting, label: Forgetting Factor, category: Equalizer, dtype: raw, default: None, hide: part}
- {id: frame_length, label: Frame Length (symbols), category: Equalizer, dtype: int, default: '0', hide: part}
- {id: replay, label: Replay (symbols), category: Equalizer, dtype: int, default: '4096', hide: part}
- {id: report_interval, label: Report Interval (items), category: Equalizer, dtype: int, default: '8192',
  hide: part}

inputs:
- {domain: stream, label: in, dtype: complex, multiplicity: '${ num_inputs }'}
- {domain: message, id: cmd, optional: true}

outputs:
- {domain: stream, label: soft, dtype: complex}
- {domain: stream, label: decision, dtype: complex, optional: true}
- {domain: stream, label: llr, dtype: float, optional: true}
- {domain: message, id: status, optional: true}

asserts:
- ${ 1 <= num_inputs <= 8 and 2 <= sps <= 4096 }
- ${ 0.1 <= rolloff <= 1 }
- ${ num_taps_forward > 2 * lookahead }
- ${ num_taps_feedback >= 0 and lookahead >= 0 }
- ${ forgetting is None or 0.5 <= forgetting <= 1 }
- ${ frame_length >= 0 and 0 <= replay <= 65536 }
- ${ report_interval >= 0 }

templates:
  imports: from gnuradio import ortho
  make: |-
    ortho.receiver_cc(
        ${constellation}, ${sps}, num_inputs=${num_inputs},
        training_sequence=${training_sequence}, modulation="${modulation}", rolloff=${rolloff},
        num_taps_forward=${num_taps_forward}, num_taps_feedback=${num_taps_feedback},
        lookahead=${lookahead}, forgetting=${forgetting}, frame_length=${frame_length},
        replay=${replay}, report_interval=${report_interval})
    self.${id}.set_adapt(${adapt})
  callbacks:
  - set_adapt(${adapt})
  - set_report_interval(${report_interval})

documentation: |-
  Samples in, one soft symbol out for each one sent. It replaces a matched filter, an AGC, Symbol Sync,
  an equalizer and a Costas loop, for 1 to 8 antennas.
  It takes clocks 2000 ppm apart and a carrier 0.7 radians a symbol off.
  Constellation: a constellation object or a list of points. The output has its scale.
  Samples a Symbol: any number from 2 up, whole or not.
  Training Sequence: the symbols that begin a burst. It finds them itself. With none it starts blind,
  and the output may be turned by any symmetry of the constellation.
  llr: one float for each bit of the point's index, the highest first, positive for 1, as FEC decoders
  take them. To use it, connect decision too, if only to a Null Sink.
  status reports locked, snr, carrier_offset and clock_offset.

file_format: 1
