id: ortho_interference_canceller
label: Interference Canceller
category: '[ortho]/Adaptive Filters'
flags: [python]

parameters:
- id: type
  label: Type
  dtype: enum
  options: [cc, ff]
  option_labels: [Complex, Float]
  option_attributes:
    io: [complex, float]
  hide: part
- {id: taps, label: Taps, dtype: int, default: '32'}
- {id: num_references, label: References, dtype: int, default: '1', hide: part}
- {id: nonlinear_order, label: Nonlinear Order, dtype: int, default: '1'}
- {id: memory, label: Memory (samples), dtype: raw, default: None}
- {id: delay, label: Delay (samples), dtype: raw, default: None, hide: part}
- {id: max_delay, label: Longest Delay (samples), dtype: int, default: '4096', hide: part}
- {id: adapt, label: Adapt, dtype: bool, default: 'True', hide: part}
- {id: report_interval, label: Report Interval (items), dtype: int, default: '8192', hide: part}

inputs:
- {domain: stream, label: reference, dtype: '${ type.io }', multiplicity: '${ num_references }'}
- {domain: stream, label: received, dtype: '${ type.io }'}
- {domain: message, id: cmd, optional: true}

outputs:
- {domain: stream, label: cleaned, dtype: '${ type.io }'}
- {domain: stream, label: estimate, dtype: '${ type.io }', optional: true}
- {domain: message, id: status, optional: true}

asserts:
- ${ 1 <= taps <= 4096 }
- ${ 1 <= num_references <= 8 }
- ${ nonlinear_order in (1, 3, 5, 7) }
- ${ memory is None or memory >= 32 }

templates:
  imports: from gnuradio import ortho
  make: |-
    ortho.interference_canceller_${type}(
        ${taps}, ${num_references}, nonlinear_order=${nonlinear_order}, memory=${memory},
        delay=${delay}, max_delay=${max_delay}, report_interval=${report_interval})
    self.${id}.set_adapt(${adapt})
  callbacks:
  - set_adapt(${adapt})
  - set_memory(${memory})
  - set_report_interval(${report_interval})

documentation: |-
  Takes from the received signal what the references explain, and its DC offset, and keeps the rest.
  For full duplex, passive radar, and noise with a reference.
  Nonlinear Order: 3, 5 or 7 also cancel a transmitter's I/Q image and amplifier distortion.
  Memory: None follows the path. For radar give one: the notch reaches rate / (2 pi memory) Hz.
  Delay: that of the first tap; None finds it.
  status has cancellation (dB), delay and memory_in_use. cmd takes memory.

file_format: 1
