id: ortho_householder_transform
label: Householder Transform
category: '[ortho]/Arrays'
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
- id: constraints
  label: Constraints C
  dtype: raw
  default: '[[1], [1], [1], [1]]'
- id: response
  label: Response f
  dtype: raw
  default: '[1]'
- id: taps
  label: Taps a Sensor
  dtype: int
  default: '1'
  hide: ${ 'part' if taps == 1 else 'none' }

inputs:
- domain: stream
  dtype: ${ type.io }
  multiplicity: ${ len(constraints) // taps }
- {domain: message, id: cmd, optional: true}

outputs:
- {domain: stream, label: quiescent, dtype: '${ type.io }'}
- domain: stream
  label: blocked
  dtype: ${ type.io }
  multiplicity: ${ len(constraints) - len(response) }
  optional: true
- {domain: message, id: status, optional: true}

asserts:
- ${ 1 <= taps <= 512 }
- ${ len(constraints) % taps == 0 }
- ${ 2 <= len(constraints) // taps <= 64 }
- ${ 1 <= len(response) < len(constraints) }

templates:
  imports: from gnuradio import ortho
  make: ortho.householder_transform_${type}(${constraints}, ${response}, taps=${taps})
  callbacks:
  - set_constraints(${constraints}, ${response})

documentation: |-
  Splits the sensors into the quiescent beam, which meets C^H w = f, and the streams that those
  constraints block. Give an adaptive filter the blocked streams as its inputs and the quiescent
  beam as its desired signal: its error is then an LCMV beam.

  Constraints C: a row for each sensor and tap (sensor-major), a column for each constraint.
  Connect the blocked outputs from the first on, without gaps.
  cmd takes constraints (C, flat, row after row), response and reset.

file_format: 1
