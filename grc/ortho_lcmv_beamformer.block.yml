id: ortho_lcmv_beamformer
label: LCMV Beamformer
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
- id: algorithm
  label: Algorithm
  dtype: enum
  options: [smi, nlms, lms, qn, rls]
  option_labels: [Block SMI, NLMS, LMS, Quasi-Newton, QR-RLS]
- id: adapt
  label: Adapt
  dtype: bool
  default: 'True'
  hide: part
- id: signal_under_noise
  label: Signal Is Under the Noise
  dtype: bool
  default: 'False'
  hide: part
- id: lookahead
  label: Look-ahead (samples)
  category: Adaptation
  dtype: int
  default: '0'
  hide: part
- id: norm_limit
  label: Norm Limit
  category: Adaptation
  dtype: raw
  default: None
  hide: part
- id: step
  label: Step
  category: Adaptation
  dtype: raw
  default: None
  hide: ${ 'all' if algorithm in ('smi', 'rls') else 'part' }
- id: forgetting
  label: Forgetting Factor
  category: Adaptation
  dtype: raw
  default: None
  hide: part
- id: delta
  label: Start Regularization
  category: Adaptation
  dtype: raw
  default: None
  hide: ${ 'part' if algorithm in ('qn', 'rls') else 'all' }
- id: update_interval
  label: Update Interval (samples)
  category: Adaptation
  dtype: raw
  default: None
  hide: ${ 'part' if algorithm == 'smi' else 'all' }
- id: drop_dead_sensors
  label: Drop Dead Sensors
  category: Adaptation
  dtype: bool
  default: 'True'
  hide: part
- id: adapt_tag
  label: Gate Tag
  category: Adaptation
  dtype: string
  default: '"adapt"'
  hide: part
- id: report_interval
  label: Report Interval (samples)
  category: Adaptation
  dtype: int
  default: '8192'
  hide: part
- {id: load, label: Load Weights From, category: Adaptation, dtype: file_open, default: '', hide: part}
- {id: save, label: Save Weights To, category: Adaptation, dtype: file_save, default: '', hide: part}

inputs:
- domain: stream
  dtype: ${ type.io }
  multiplicity: ${ len(constraints) // taps }
- {domain: message, id: cmd, optional: true}

outputs:
- {domain: stream, label: beam, dtype: '${ type.io }', optional: true}
- {domain: message, id: status, optional: true}

asserts:
- ${ 1 <= taps <= 512 }
- ${ len(constraints) % taps == 0 }
- ${ 2 <= len(constraints) // taps <= 64 }
- ${ norm_limit is None or norm_limit == 0 or norm_limit >= 1 }
- ${ step is None or step > 0 }
- ${ forgetting is None or 0.9 <= forgetting <= 1 }
- ${ 0 <= lookahead <= 32768 }
- ${ report_interval >= 0 }

templates:
  imports: from gnuradio import ortho
  make: |-
    ortho.lcmv_beamformer_${type}(
        ${constraints}, ${response}, taps=${taps},
        algorithm="${algorithm}", step=${step}, norm_limit=${norm_limit},
        forgetting=${forgetting}, delta=${delta}, update_interval=${update_interval},
        drop_dead_sensors=${drop_dead_sensors}, adapt_tag=${adapt_tag},
        signal_under_noise=${signal_under_noise}, lookahead=${lookahead},
        report_interval=${report_interval})
    self.${id}.set_adapt(${adapt})
    self.${id}.load_weights_if_named(${load})
  callbacks:
  - load_weights_if_named(${load})
  - save_weights_if_named(${save})
  - set_constraints(${constraints}, ${response})
  - set_adapt(${adapt})
  - set_norm_limit(${norm_limit})
  - set_signal_under_noise(${signal_under_noise})
  - set_step(${step})
  - set_forgetting(${forgetting})
  - set_update_interval(${update_interval})
  - set_drop_dead_sensors(${drop_dead_sensors})
  - set_report_interval(${report_interval})

documentation: |-
  Forms y = w^H x from the sensors, with w adapted to the least output power under C^H w = f.
  If you know the array's geometry, Steered Beamformer builds the constraints for you.

  Constraints C: a row for each sensor and tap (sensor-major), a column for each constraint.
  ortho.steering_constraints, ortho.signature_constraints and ortho.frost_constraints give (C, f).
  Signal Is Under the Noise: as with GNSS or spread spectrum. Every visible source is then nulled.
  Look-ahead: delays the beam by this block length, so that a pulsed jammer leaks nothing.
  Norm Limit: leave it at None. A number bounds |w|^2 over its least value, and 0 is no bound.
  Gate Tag: a tag on input 0 with this key starts (true) or stops (false) learning at its sample.
  Save Weights To: it saves whenever this name changes, so tie it to a QT GUI Entry.
  None selects a default that suits the array and the input level.

  The beam may be left unconnected. status reports weights, power, sources, sinr and memory.
  cmd takes a dict or pair with adapt, reset, gate, weights, step, norm_limit or forgetting.
  cmd also takes constraints (C, flat, row after row) and response.

file_format: 1
