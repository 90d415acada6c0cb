id: ortho_quantizer
label: Word-Length Quantizer
category: '[ortho]/Fixed Point'
flags: [python]

parameters:
- {id: word_length, label: Word Length (bits), dtype: int, default: '12'}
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
- {domain: stream, label: out, dtype: sc16}
- {domain: message, id: status, optional: true}

asserts:
- ${ 1 <= word_length <= 16 }

templates:
  imports: from gnuradio import ortho
  make: ortho.quantizer_sc16(${word_length}, "${rounding}")
  callbacks:
  - set_word_length(${word_length})

documentation: |-
  Keeps the top bits of 16-bit I and Q and zeroes the others, as a narrower converter would.
  The scale stays as it is. cmd takes word_length.

file_format: 1
