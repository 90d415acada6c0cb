id: ortho_steered_beamformer
label: Steered Beamformer
category: '[ortho]/Arrays'
flags: [python]

parameters:
- id: type
  label: Type
  dtype: enum
  options: [cc, ff]
  option_labels: [Complex (radio), Float (sound)]
  option_attributes:
    io: [complex, float]
  hide: part
- id: geometry
  label: Geometry
  dtype: enum
  options: [linear, circular, custom]
  option_labels: [Linear, Circular, Custom]
- id: sensors
  label: Sensors
  dtype: int
  default: '4'
  hide: ${ 'all' if geometry == 'custom' else 'part' }
- id: spacing
  label: Spacing (m)
  dtype: real
  default: '0.15'
  hide: ${ 'none' if geometry == 'linear' else 'all' }
- id: radius
  label: Radius (m)
  dtype: real
  default: '0.1'
  hide: ${ 'none' if geometry == 'circular' else 'all' }
- id: array
  label: Array
  dtype: raw
  default: '[[0, 0.075, 0], [0, -0.075, 0]]'
  hide: ${ 'none' if geometry == 'custom' else 'all' }
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: '915e6'
  hide: ${ 'none' if type == 'cc' else 'all' }
- id: wideband
  label: Bandwidth
  dtype: enum
  options: ['False', 'True']
  option_labels: [Narrow (one weight a sensor), Wide (delays and taps)]
  hide: ${ 'part' if type == 'cc' else 'all' }
- id: sample_rate
  label: Sample Rate (Hz)
  # As a string it need not evaluate, so a narrow beam needs no samp_rate variable.
  dtype: ${ 'real' if type == 'ff' or wideband == 'True' else 'string' }
  default: samp_rate
  hide: ${ 'none' if type == 'ff' or wideband == 'True' else 'all' }
- id: taps
  label: Taps a Sensor
  dtype: raw
  default: None
  hide: ${ 'part' if type == 'ff' or wideband == 'True' else 'all' }
- id: azimuth
  label: Azimuth (deg)
  dtype: real
  default: '0'
- id: elevation
  label: Elevation (deg)
  dtype: real
  default: '0'
  hide: ${ 'none' if elevation else 'part' }
- id: nulls
  label: Nulls (deg)
  dtype: raw
  default: '[]'
- id: derivatives
  label: Beam Width
  dtype: int
  default: '0'
  options: ['0', '1', '2']
  option_labels: [Normal, Wider (1 derivative), Widest (2 derivatives)]
  hide: part
- id: elevation_derivatives
  label: Elevation Derivatives
  category: Adaptation
  dtype: int
  default: '0'
  hide: part
- id: speed
  label: Wave Speed (m/s)
  category: Adaptation
  dtype: raw
  default: None
  hide: part
- id: follow_rx_freq
  label: Follow rx_freq Tags
  category: Adaptation
  dtype: bool
  default: 'True'
  hide: ${ 'part' if type == 'cc' else 'all' }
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
- id: pointing_tolerance
  label: Pointing Tolerance (deg)
  dtype: real
  default: '4'
  hide: ${ 'part' if type == 'cc' else 'all' }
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
  multiplicity: ${ len(array) if geometry == 'custom' else sensors }
- {domain: message, id: cmd, optional: true}

outputs:
- {domain: stream, label: beam, dtype: '${ type.io }', optional: true}
- {domain: message, id: status, optional: true}

asserts:
- ${ 2 <= (len(array) if geometry == 'custom' else sensors) <= 64 }
- ${ spacing > 0 and radius > 0 }
- ${ frequency >= 0 }
- ${ (type == 'cc' and wideband == 'False') or sample_rate > 0 }
- ${ -90 <= elevation <= 90 }
- ${ derivatives in (0, 1, 2) and elevation_derivatives in (0, 1, 2) }
- ${ norm_limit is None or norm_limit == 0 or norm_limit >= 1 }
- ${ step is None or step > 0 }
- ${ forgetting is None or 0.9 <= forgetting <= 1 }
- ${ 0 <= lookahead <= 32768 }
- ${ 0 <= pointing_tolerance <= 45 }
- ${ report_interval >= 0 }

templates:
  imports: from gnuradio import ortho
  make: |-
    ortho.steered_beamformer_${type}(
    % if geometry == 'linear':
        ortho.Array.linear(${sensors}, ${spacing}),
    % elif geometry == 'circular':
        ortho.Array.circular(${sensors}, ${radius}),
    % else:
        ${array},
    % endif
    % if type == 'cc':
        frequency=${frequency}, follow_rx_freq=${follow_rx_freq},
    % endif
    % if type == 'ff' or wideband == 'True':
        sample_rate=${sample_rate}, taps=${taps},
    % endif
        azimuth=${azimuth}, elevation=${elevation}, nulls=${nulls}, speed=${speed},
        derivatives=${derivatives}, elevation_derivatives=${elevation_derivatives},
        algorithm="${algorithm}", step=${step}, norm_limit=${norm_limit},
        forgetting=${forgetting}, delta=${delta}, update_interval=${update_interval},
        drop_dead_sensors=${drop_dead_sensors}, adapt_tag=${adapt_tag},
        signal_under_noise=${signal_under_noise}, lookahead=${lookahead},
        pointing_tolerance=${pointing_tolerance}, report_interval=${report_interval})
    self.${id}.set_adapt(${adapt})
    self.${id}.load_weights_if_named(${load})
  callbacks:
  - load_weights_if_named(${load})
  - save_weights_if_named(${save})
  # No keyword arguments: Companion would take one for a variable of the same name.
  - "steer(${azimuth}, ${elevation}, **{'nulls': ${nulls}, 'derivatives': ${derivatives}, 'elevation_derivatives': ${elevation_derivatives}, 'strict': False})"
  - "steer(**{'frequency': ${frequency if type == 'cc' else 0}, 'strict': False})"
  - set_adapt(${adapt})
  - set_norm_limit(${norm_limit})
  - set_signal_under_noise(${signal_under_noise})
  - set_pointing_tolerance(${pointing_tolerance})
  - set_step(${step})
  - set_forgetting(${forgetting})
  - set_update_interval(${update_interval})
  - set_drop_dead_sensors(${drop_dead_sensors})
  - set_report_interval(${report_interval})

documentation: |-
  Passes the look direction unchanged and nulls whatever else arrives. Connect the sensors in the
  order of the array's elements. They must be coherent and calibrated.

  Azimuth 0 is boresight (broadside of a linear array; element 0 of a circular one) and grows
  clockwise seen from above, toward a linear array's last element.
  Array: an ortho.Array, or a row of x, y and z in metres for each sensor.
  Nulls: fixed nulls, as azimuths or (azimuth, elevation) pairs. Jammers need none.
  Beam Width: a wider beam forgives more pointing error, and leaves less freedom for nulls.
  Taps a Sensor: None is 32 for Float and 8 for Complex. Wave Speed: None is sound's or light's.
  Pointing Tolerance: a source this near the look direction is taken as the wanted signal.
  Signal Is Under the Noise: as with GNSS or spread spectrum. Every visible source is then nulled.
  Look-ahead: delays the beam by this block length, so that a pulsed jammer leaks nothing.
  Norm Limit: leave it at None. A number bounds |w|^2 over its least value, and 0 is no bound.
  Gate Tag: a tag on input 0 with this key starts (true) or stops (false) learning at its sample.
  Save Weights To: it saves whenever this name changes, so tie it to a QT GUI Entry.
  None selects a default that suits the array and the input level.

  The beam may be left unconnected. status reports weights, power, sources, sinr and memory,
  and signal_azimuth.
  cmd takes a dict or pair with adapt, reset, gate, weights, step, norm_limit or forgetting.
  cmd also takes azimuth, elevation, nulls, derivatives, elevation_derivatives and freq.

file_format: 1
