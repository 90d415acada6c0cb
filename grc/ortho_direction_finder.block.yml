id: ortho_direction_finder
label: Direction Finder
category: '[ortho]/Arrays'
flags: [python]

parameters:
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
- {id: frequency, label: Frequency (Hz), dtype: real, default: 915e6}
- id: method
  label: Method
  dtype: enum
  options: [music, capon, bartlett]
  option_labels: [MUSIC, Capon, Bartlett]
- {id: elevation, label: Elevation (deg), dtype: real, default: '0', hide: part}
- {id: window, label: Window (samples), dtype: int, default: '32768', hide: part}
- {id: pick, label: Steer at Nearest to (deg), dtype: raw, default: None}
- {id: pick_range, label: Pick Range (deg), dtype: real, default: '180', hide: part}
- {id: num_sources, label: Sources, category: Search, dtype: raw, default: None, hide: part}
- {id: threshold, label: Threshold (dB), category: Search, dtype: real, default: '1', hide: part}
- {id: subarrays, label: Smoothing Subarrays, category: Search, dtype: int, default: '0', hide: part}
- {id: speed, label: Wave Speed (m/s), category: Search, dtype: raw, default: None, hide: part}
- {id: follow_rx_freq, label: Follow rx_freq Tags, category: Search, dtype: bool, default: 'True', hide: part}
- {id: adapt, label: Adapt, category: Search, dtype: bool, default: 'True', hide: part}
- {id: report_interval, label: Report Interval (samples), category: Search, dtype: int, default: '8192',
  hide: part}

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ len(array) if geometry == 'custom' else sensors }
- {domain: message, id: cmd, optional: true}

outputs:
- {domain: message, id: steer, optional: true}
- {domain: message, id: status, optional: true}

asserts:
- ${ 2 <= (len(array) if geometry == 'custom' else sensors) <= 64 }
- ${ spacing > 0 and radius > 0 and frequency > 0 }
- ${ -90 < elevation < 90 }
- ${ window >= 16 and threshold >= 0 and report_interval >= 0 }
- ${ 0 < pick_range <= 180 }
- ${ num_sources is None or 1 <= num_sources < (len(array) if geometry == 'custom' else sensors) }
- ${ subarrays == 0 or (subarrays > 0 and geometry != 'circular') }

templates:
  imports: from gnuradio import ortho
  make: |-
    ortho.direction_finder_c(
    % if geometry == 'linear':
        ortho.Array.linear(${sensors}, ${spacing}),
    % elif geometry == 'circular':
        ortho.Array.circular(${sensors}, ${radius}),
    % else:
        ${array},
    % endif
        ${frequency}, "${method}", elevation=${elevation}, window=${window},
        pick=${pick}, pick_range=${pick_range}, num_sources=${num_sources},
        threshold=${threshold}, subarrays=${subarrays}, speed=${speed},
        follow_rx_freq=${follow_rx_freq}, report_interval=${report_interval})
    self.${id}.set_adapt(${adapt})
  callbacks:
  - set_frequency(${frequency})
  - set_method("${method}")
  - set_elevation(${elevation})
  - set_window(${window})
  - set_pick(${pick})
  - set_pick_range(${pick_range})
  - set_num_sources(${num_sources})
  - set_threshold(${threshold})
  - set_subarrays(${subarrays})
  - set_adapt(${adapt})
  - set_report_interval(${report_interval})

documentation: |-
  Counts the sources around an array and finds their azimuths. Connect the sensors in the order of the
  array's elements. They must be coherent and calibrated.

  Azimuth 0 is boresight (broadside of a linear array; element 0 of a circular one) and grows
  clockwise seen from above. A line cannot tell front from back, and reports the front.
  Window: the bearings are those of this many of the latest samples.
  Steer at Nearest to: picks the source that the steer port names; None picks the strongest.
  Pick Range: a source further away than this is not picked, and the beam stays where it is.
  Sources: None counts them. Threshold: raise it if noise is taken for a source.
  Smoothing Subarrays: for an evenly spaced line, lets the spectrum show coherent sources; 0 is off.

  Connect steer to a Steered Beamformer's cmd, and status to a QT GUI Beam Pattern.
  status reports azimuths (the strongest first), snrs, mismatch and spectrum.
  cmd takes a dict or pair with adapt, reset, freq, method, elevation, window, pick, pick_range,
  num_sources, threshold or subarrays.

file_format: 1
