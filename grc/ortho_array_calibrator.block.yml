id: ortho_array_calibrator
label: Array Calibrator
category: '[ortho]/Arrays'
flags: [python]

parameters:
- {id: num_inputs, label: Receivers, dtype: int, default: '4'}
- {id: frequency, label: Frequency (Hz), dtype: raw, default: None, hide: part}
- {id: sample_rate, label: Sample Rate (Hz), dtype: raw, default: None, hide: part}
- {id: signature, label: Source Signature, dtype: raw, default: None, hide: part}
- {id: calibrate_at_start, label: Calibrate at Start, dtype: bool, default: 'True', hide: part}
- {id: load, label: Load From, dtype: file_open, default: '', hide: '${ ''none'' if load else ''part''
    }'}
- {id: save, label: Save To, dtype: file_save, default: '', hide: part}
- {id: max_delay, label: Largest Delay (samples), category: Adaptation, dtype: int, default: '2048', hide: part}
- {id: length, label: Measure Over (samples), category: Adaptation, dtype: raw, default: None, hide: part}
- {id: max_gap, label: Largest Gap (samples), category: Adaptation, dtype: int, default: '65536', hide: part}
- {id: watch, label: Mend Untagged Gaps, category: Adaptation, dtype: bool, default: 'True', hide: part}
- {id: calibrate_tag, label: Calibrate Tag, category: Adaptation, dtype: string, default: '"calibrate"',
  hide: part}
- {id: report_interval, label: Report Interval (items), category: Adaptation, dtype: int, default: '8192',
  hide: part}

inputs:
- {domain: stream, label: in, dtype: complex, multiplicity: '${ num_inputs }'}
- {domain: message, id: cmd, optional: true}

outputs:
- {domain: stream, label: out, dtype: complex, multiplicity: '${ num_inputs }'}
- {domain: message, id: status, optional: true}

asserts:
- ${ 2 <= num_inputs <= 64 }
- ${ max_delay >= 0 and max_gap >= 0 }
- ${ signature is None or len(signature) == num_inputs }

templates:
  imports: from gnuradio import ortho
  make: |-
    ortho.array_calibrator_cc(
        ${num_inputs}, max_delay=${max_delay}, length=${length}, signature=${signature},
        calibrate_at_start=${calibrate_at_start}, frequency=${frequency}, max_gap=${max_gap},
        watch=${watch}, sample_rate=${sample_rate}, calibrate_tag=${calibrate_tag},
        report_interval=${report_interval})
    self.${id}.load_calibration_if_named(${load})
  callbacks:
  - load_calibration_if_named(${load})
  - save_calibration_if_named(${save})
  - set_frequency(${frequency})
  - set_report_interval(${report_interval})

documentation: |-
  Measures each receiver's delay, phase, gain and frequency response on a common signal, and takes them out.
  It keeps a calibration for each frequency, and realigns a receiver that drops samples.
  A beamformer on real receivers needs this after every start, unless the radio calibrates itself as KrakenSDR does.
  Switch the common noise source on, then send (calibrate . #t) to cmd, as a QT GUI Msg Push Button can.
  Source Signature: for an emitter at a known direction, array.steering(azimuth, frequency).
  Save To: it saves whenever this name changes, so tie it to a QT GUI Entry.
  status reports calibrated, delays, gains, responses, gaps, dead_inputs and quality, which is the present coherence.

file_format: 1
