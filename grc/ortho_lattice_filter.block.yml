id: ortho_lattice_filter
label: Lattice Filter
category: '[ortho]/Adaptive Filters'
flags: [python]

parameters:
- id: type
  label: Type
  dtype: enum
  options: [cc, ff, sc16]
  option_labels: [Complex, Float, Complex int16]
  option_attributes:
    io: [complex, float, sc16]
  hide: part
- {id: orders, label: Taps for Each Input, dtype: int_vector, default: '[16]'}
- {id: forgetting, label: Forgetting Factor, dtype: real, default: '0.99'}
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
- {id: input_scale, label: Input Scale, category: Fixed Point, dtype: real, default: '1', hide: '${ ''part''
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

inputs:
- {domain: stream, label: x, dtype: '${ type.io }', multiplicity: '${ len(orders) }'}
- {domain: stream, label: desired, dtype: '${ type.io }'}
- {domain: message, id: cmd, optional: true}

outputs:
- {domain: stream, label: error, dtype: '${ type.io }'}
- {domain: stream, label: estimate, dtype: '${ type.io }', optional: true}
- {domain: stream, label: posterior, dtype: '${ type.io }', optional: true}
- {domain: stream, label: conversion, dtype: float, optional: true}
- {domain: message, id: status, optional: true}

asserts:
- ${ 1 <= len(orders) <= 130 and 1 <= min(orders) and max(orders) <= 4096 }
- ${ 0.5 <= forgetting <= 1 }
- ${ 8 <= word_length <= 32 }
- ${ 0 <= guard_bits <= 8 }
- ${ input_scale > 0 }
- ${ report_interval >= 0 }

templates:
  imports: from gnuradio import ortho
  make: |-
    ortho.lattice_filter_${type}(
        ${orders},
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

documentation: |-
  Predicts the desired signal from the inputs by exact least squares, at a cost linear in the taps.
  error is the desired signal less the estimate, before the filter learns from that sample.
  Connect the optional outputs from the first on, without gaps.
  Forgetting Factor: the memory is 1 / (1 - factor) samples. Keep it at 5 times the taps or more.
  Fixed point: samples times Input Scale should peak near 1. "gr-ortho wordlength" finds a format.
  cmd takes adapt, reset, forgetting and delta.

file_format: 1
