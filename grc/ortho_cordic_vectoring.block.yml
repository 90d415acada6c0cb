id: ortho_cordic_vectoring
label: CORDIC Vectoring
category: '[ortho]/Fixed Point'
flags: [python]

parameters:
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
- {domain: message, id: cmd, optional: true}

outputs:
- {domain: stream, label: magnitude, dtype: short}
- {domain: stream, label: phase, dtype: short, optional: true}
- {domain: message, id: status, optional: true}

asserts:
- ${ 0 <= guard_bits <= 8 }
- ${ 1 <= iterations <= 16 + guard_bits }

templates:
  imports: from gnuradio import ortho
  make: |-
    ortho.cordic_vectoring_sc16(
        iterations=${iterations}, guard_bits=${guard_bits}, rounding="${rounding}")
  callbacks: []

documentation: |-
  The magnitude and phase of 16-bit I/Q, from shifts and adds.
  A phase of 32768 stands for pi. A magnitude above 32767 saturates, and status counts that.

file_format: 1
