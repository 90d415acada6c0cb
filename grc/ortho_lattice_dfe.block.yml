id: ortho_lattice_dfe
label: Lattice DFE
category: '[ortho]/Equalizers'
flags: [python]

parameters:
- id: type
  label: Type
  dtype: enum
  options: [cc, sc16]
  option_labels: [Complex, Complex int16]
  option_attributes:
    io: [complex, sc16]
  hide: part
- {id: constellation, label: Constellation, dtype: raw, default: '[1, 1j, -1, -1j]'}
- {id: num_inputs, label: Antennas, dtype: int, default: '1', hide: part}
- {id: sps, label: Samples a Symbol, dtype: int, default: '2'}
- {id: num_taps_forward, label: Forward Taps (samples), dtype: raw, default: 'None'}
- {id: num_taps_feedback, label: Feedback Taps (symbols), dtype: int, default: '10'}
- {id: lookahead, label: Look-ahead (symbols), dtype: int, default: '3'}
- {id: training_sequence, label: Training Sequence, dtype: raw, default: '[]'}
- {id: training_start_tag, label: Training Start Tag, dtype: string, default: '"corr_est"', hide: part}
- {id: forgetting, label: Forgetting Factor, dtype: raw, default: 'None'}
- id: arithmetic
  label: Arithmetic
  dtype: enum
  options: [float, givens, cordic, newton]
  option_labels: [Float (fastest), Givens (double), CORDIC (fixed point), Newton (fixed point)]
- {id: adapt, label: Adapt, dtype: bool, default: 'True', hide: part}
- {id: delta, label: Start Regularization, category: Adaptation, dtype: raw, default: None, hide: part}
- {id: report_interval, label: Report Interval (items), category: Adaptation, dtype: int, default: '8192',
  hide: part}
- {id: word_length, label: Word Length (bits), category: Fixed Point, dtype: int, default: '16', hide: '${
    ''none'' if arithmetic in (''cordic'', ''newton'') else ''all'' }'}
- {id: integer_bits, label: Integer Bits (with sign), category: Fixed Point, dtype: raw, default: '6',
  hide: '${ ''part'' if arithmetic in (''cordic'', ''newton'') else ''all'' }'}
- {id: input_scale, label: Input Scale, category: Fixed Point, dtype: raw, default: None, hide: '${ ''part''
    if arithmetic in (''cordic'', ''newton'') else ''all'' }'}
- {id: guard_bits, label: Guard Bits, category: Fixed Point, dtype: int, default: '4', hide: '${ ''part''
    if arithmetic == ''cordic'' else ''all'' }'}
- id: rounding
  label: Rounding
  category: Fixed Point
  dtype: enum
  options: [nearest, truncate]
  option_labels: [Nearest, Truncate]
  hide: ${ 'part' if arithmetic in ('cordic', 'newton') else 'all' }
- {id: iterations, label: Iterations, category: Fixed Point, dtype: raw, default: None, hide: '${ ''part''
    if arithmetic in (''cordic'', ''newton'') else ''all'' }'}
- {id: extended_precision, label: Extended Precision, category: Fixed Point, dtype: bool, default: 'False',
  hide: '${ ''part'' if arithmetic == ''newton'' else ''all'' }'}
- {id: adapt_after_training, label: Adapt After Training, category: Adaptation, dtype: bool, default: 'True',
  hide: part}
- id: on_training
  label: At Each Training
  category: Adaptation
  dtype: enum
  options: [auto, restart, keep]
  option_labels: [Keep if it fits, Restart, Keep]
  hide: part
- {id: frame_length, label: Frame Length (symbols), category: Adaptation, dtype: int, default: '0', hide: part}
- {id: burst_length, label: Burst Length (symbols), category: Adaptation, dtype: int, default: '0', hide: part}
- {id: payload_constellation, label: Payload Constellation, category: Adaptation, dtype: raw, default: '[]',
  hide: part}
- {id: header_length, label: Header Length (symbols), category: Adaptation, dtype: int, default: '0', hide: part}
- {id: carrier_bandwidth, label: Carrier Loop (rad/symbol), category: Adaptation, dtype: real, default: '0.01',
  hide: part}
- {id: widely_linear, label: Correct I/Q Imbalance, category: Adaptation, dtype: bool, default: 'False',
  hide: part}

inputs:
- {domain: stream, label: in, dtype: '${ type.io }', multiplicity: '${ num_inputs }'}
- {domain: message, id: cmd, optional: true}

outputs:
- {domain: stream, label: soft, dtype: '${ type.io }'}
- {domain: stream, label: decision, dtype: '${ type.io }', optional: true}
- {domain: stream, label: error, dtype: '${ type.io }', optional: true}
- {domain: stream, label: state, dtype: short, optional: true}
- {domain: message, id: status, optional: true}

asserts:
- ${ 1 <= num_inputs <= 8 and 1 <= sps <= 8 }
- ${ num_taps_forward is None or num_taps_forward > lookahead * sps }
- ${ num_taps_feedback >= 0 and lookahead >= 0 }
- ${ 0 <= carrier_bandwidth <= 0.5 }
- ${ forgetting is None or 0.5 <= forgetting <= 1 }
- ${ 8 <= word_length <= 32 }
- ${ 0 <= guard_bits <= 8 }
- ${ input_scale is None or input_scale > 0 }
- ${ report_interval >= 0 }

templates:
  imports: from gnuradio import ortho
  make: |-
    ortho.lattice_dfe_${type}(
        ${constellation}, num_inputs=${num_inputs}, sps=${sps},
        num_taps_forward=${num_taps_forward}, num_taps_feedback=${num_taps_feedback},
        lookahead=${lookahead}, training_sequence=${training_sequence},
        adapt_after_training=${adapt_after_training}, on_training="${on_training}",
        frame_length=${frame_length}, burst_length=${burst_length},
        carrier_bandwidth=${carrier_bandwidth}, widely_linear=${widely_linear},
        payload_constellation=${payload_constellation}, header_length=${header_length},
        training_start_tag=${training_start_tag},
        forgetting=${forgetting}, delta=${delta}, arithmetic="${arithmetic}",
        word_length=${word_length}, integer_bits=${integer_bits}, input_scale=${input_scale},
        guard_bits=${guard_bits}, rounding="${rounding}", iterations=${iterations},
        extended_precision=${extended_precision}, report_interval=${report_interval})
    self.${id}.set_adapt(${adapt})
  callbacks:
  - set_adapt(${adapt})
  - set_forgetting(${forgetting})
  - set_delta(${delta})
  - set_report_interval(${report_interval})
  - set_adapt_after_training(${adapt_after_training})
  - set_on_training("${on_training}")
  - set_frame_length(${frame_length})
  - set_burst_length(${burst_length})
  - set_carrier_bandwidth(${carrier_bandwidth})
  - set_payload_constellation(${payload_constellation})
  - set_header_length(${header_length})
  - set_training_sequence(${training_sequence})

documentation: |-
  A least-squares decision-feedback equalizer for 1 to 8 antennas, with a carrier loop.
  A tag on input 0 marks the first training sample. With no Training Sequence it starts blind.
  On Complex int16 outputs, a symbol of mean power is 8192.
  Constellation: a constellation object or a list of points. The output has its scale.
  Training Sequence: symbols in that scale; 0 marks one that is not known, between pilots.
  Frame Length: the known symbols recur after this many. Burst Length: it then waits. 0 is never.
  Payload Constellation: if given, it takes over Header Length symbols after the Training Sequence.
  Forward Taps: None is 5 times Samples a Symbol, and at least 10.
  Forgetting Factor: the memory is 1 / (1 - factor) symbols. None suits it to the channel in
  float arithmetic, which is also the fastest, and is 0.99 in the others.
  Fixed point: samples times Input Scale should peak near 1. "gr-ortho wordlength" finds a format.
  status reports mse, carrier_offset, locked and state.

file_format: 1
