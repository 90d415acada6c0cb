id: ortho_subband_beamformer
label: Subband Beamformer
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
- {id: sample_rate, label: Sample Rate (Hz), dtype: real, default: samp_rate}
- {id: azimuth, label: Azimuth (deg), dtype: real, default: '0'}
- id: elevation
  label: Elevation (deg)
  dtype: real
  default: '0'
  hide: ${ 'none' if elevation else 'part' }
- id: signal
  label: Wanted Signal
  dtype: enum
  options: [auto, speech, steady]
  option_labels: [By Type, Speech, Steady]
  hide: part
- {id: fft_size, label: FFT Size, dtype: raw, default: None, hide: part}
- {id: adapt, label: Adapt, dtype: bool, default: 'True', hide: part}
- {id: pointing_tolerance, label: Pointing Tolerance (deg), category: Adaptation, dtype: real, default: '4', hide: part}
- {id: signal_under_noise, label: Signal Under Noise, category: Adaptation, dtype: bool, default: 'False', hide: part}
- {id: norm_limit, label: Norm Limit, category: Adaptation, dtype: raw, default: None, hide: part}
- {id: memory, label: Memory (samples), category: Adaptation, dtype: raw, default: None, hide: part}
- {id: speed, label: Wave Speed (m/s), category: Adaptation, dtype: raw, default: None, hide: part}
- id: follow_rx_freq
  label: Follow rx_freq Tags
  category: Adaptation
  dtype: bool
  default: 'True'
  hide: ${ 'part' if type == 'cc' else 'all' }
- {id: report_interval, label: Report Interval (samples), category: Adaptation, dtype: int, default: '8192', hide: part}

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
- ${ sample_rate > 0 }
- ${ -90 <= elevation <= 90 }
- ${ fft_size is None or fft_size in [2**n for n in range(5, 15)] }
- ${ 0 <= pointing_tolerance <= 45 }
- ${ norm_limit is None or norm_limit == 0 or norm_limit >= 1 }
- ${ report_interval >= 0 }

templates:
  imports: from gnuradio import ortho
  make: |-
    ortho.subband_beamformer_${type}(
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
        sample_rate=${sample_rate}, azimuth=${azimuth}, elevation=${elevation},
        signal="${signal}", fft_size=${fft_size}, speed=${speed},
        pointing_tolerance=${pointing_tolerance}, signal_under_noise=${signal_under_noise},
        norm_limit=${norm_limit}, memory=${memory}, report_interval=${report_interval})
    self.${id}.set_adapt(${adapt})
  callbacks:
  - set_azimuth(${azimuth})
  - set_elevation(${elevation})
  - set_frequency(${frequency if type == 'cc' else 0})
  - set_adapt(${adapt})
  - set_pointing_tolerance(${pointing_tolerance})
  - set_signal_under_noise(${signal_under_noise})
  - set_norm_limit(${norm_limit})
  - set_memory(${memory})
  - set_report_interval(${report_interval})

documentation: |-
  Passes the look direction and nulls the rest, with a beam for each frequency bin. Use it for
  microphones, and for a radio band with more stations than antennas. Connect the sensors in the
  order of the array's elements. They must be coherent and calibrated.

  Azimuth 0 is boresight (broadside of a linear array; element 0 of a circular one) and grows
  clockwise seen from above, toward a linear array's last element.
  Array: an ortho.Array, or a row of x, y and z in metres for each sensor.
  Wanted Signal: By Type is Speech for Float and Steady for Complex.
  FFT Size: also the latency. None is about 32 ms for Speech and 128 for Steady.
  Pointing Tolerance: how far from the azimuth the wanted signal may be.
  Signal Under Noise: everything that shows over the noise is nulled, as GNSS needs.
  Norm Limit: bounds each bin's rise in sensor noise. None is 8 for Speech and 1000 for Steady.
  Memory: None is 256 times the FFT size for Speech, and 2048 times for Steady.

  The beam may be left unconnected. status reports signal_frequencies, advice and dead_inputs.
  cmd takes a dict or pair with adapt, reset, azimuth, elevation, freq, pointing_tolerance,
  signal_under_noise, norm_limit or memory.

file_format: 1
