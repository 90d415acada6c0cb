id: ortho_cordic_rotation
label: CORDIC Rotation
category: '[ortho]/Fixed Point'
flags: [python]

parameters:
- id: mode
  label: Turn By
  dtype: enum
  options: [mixer, angles]
  option_labels: [A set frequency, A stream of angles]
- {id: frequency, label: Frequency (Hz), dtype: real, default: '0', hide: '${ ''none'' if mode == ''mixer''
    else ''all'' }'}
- id: sample_rate
  label: Sample Rate (Hz)
  # As a string it need not evaluate, so a stream of angles needs no samp_rate variable.
  dtype: ${ 'real' if mode == 'mixer' else 'string' }
  default: samp_rate
  hide: ${ 'none' if mode == 'mixer' else 'all' }
- {id: iterations, label: Iterations, dtype: int, default: '16'}
- {id: guard_bits, label: Guard Bits, dtype: int, default: '8', hide: part}
- id: rounding
  label: Rounding
  dtype: enum
  options: [nearest, truncate]
  option_labels: [Nearest, Truncate]
  hide: part

inputs:
- {domain: stream, label: in, dtype: sc16}
- {domain: stream, label: angle, dtype: short, hide: '${ mode == ''mixer'' }'}
- {domain: message, id: cmd, optional: true}

outputs:
- {domain: stream, label: out, dtype: sc16}
- {domain: message, id: status, optional: true}

asserts:
- ${ 0 <= guard_bits <= 8 }
- ${ 1 <= iterations <= 16 + guard_bits }
- ${ mode != 'mixer' or abs(frequency) <= sample_rate / 2 }

templates:
  imports: from gnuradio import ortho
  make: |-
    ortho.cordic_rotation_sc16(
        ${frequency if mode == 'mixer' else None}, ${sample_rate if mode == 'mixer' else 1},
        iterations=${iterations}, guard_bits=${guard_bits}, rounding="${rounding}")
  callbacks:
  - ${ 'set_frequency(%s)' % frequency if mode == 'mixer' else 'adapt()' }

documentation: |-
  Turns 16-bit I/Q counterclockwise, with shifts and adds: as a mixer, or by a stream of angles in
  which 32768 stands for pi. cmd takes frequency, which changes with no jump in phase.

file_format: 1
