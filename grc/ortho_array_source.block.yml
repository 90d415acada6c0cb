id: ortho_array_source
label: Simulated Array
category: '[ortho]/Arrays'
flags: [python]

parameters:
- {id: array, label: Array, dtype: raw, default: 'ortho.Array.linear(4, 0.16)'}
- {id: frequency, label: Frequency (Hz), dtype: real, default: 915e6}
- {id: emitters, label: 'Emitters (deg, dB)', dtype: raw, default: '[(0, 0), (35, 30)]'}
- {id: num_inputs, label: Emitters from Inputs, dtype: int, default: '0', hide: part}
- {id: noise_db, label: Noise (dB), dtype: real, default: '0', hide: part}
- {id: calibration_source, label: Calibration Source On, category: Receivers, dtype: bool, default: 'False',
  hide: part}
- {id: calibration_samples, label: Calibration at Start (samples), category: Receivers, dtype: int, default: '0',
  hide: part}
- {id: delays, label: Delays (samples), category: Receivers, dtype: raw, default: '[]', hide: part}
- {id: phases, label: Phases (deg), category: Receivers, dtype: raw, default: '[]', hide: part}
- {id: gains_db, label: Gains (dB), category: Receivers, dtype: raw, default: '[]', hide: part}
- {id: dead, label: Dead Receivers, category: Receivers, dtype: raw, default: '[]', hide: part}
- {id: radio, label: Behaves As, category: Radio, dtype: enum, default: ideal,
  options: [ideal, uhd, soapy, pluto, kraken],
  option_labels: [Ideal, USRP (UHD), LimeSDR (Soapy), Pluto (IIO), KrakenSDR],
  hide: "${ 'part' if radio == 'ideal' else 'none' }"}
- {id: sample_rate, label: Sample Rate, category: Radio, dtype: real, default: 2.4e6,
  hide: "${ 'all' if radio == 'ideal' else 'part' }"}
- {id: frame_length, label: Frame (samples), category: Radio, dtype: raw, default: None,
  hide: "${ 'part' if radio in ('pluto', 'kraken') else 'all' }"}
- {id: seed, label: Seed, dtype: int, default: '1', hide: part}

inputs:
- {domain: stream, label: emitter, dtype: complex, multiplicity: '${ num_inputs }', hide: '${ num_inputs
    == 0 }'}

outputs:
- {domain: stream, label: out, dtype: complex, multiplicity: '${ len(array) }'}

asserts:
- ${ 0 <= num_inputs <= len(emitters) }
- ${ len(emitters) >= 1 }
- ${ frequency > 0 }
- ${ all(len(each) in (0, len(array)) for each in (delays, phases, gains_db)) }

templates:
  imports: from gnuradio import ortho
  make: |-
    ortho.array_source_c(
        ${array}, ${frequency}, ${emitters}, ${num_inputs},
        noise_db=${noise_db}, delays=${delays}, phases=${phases}, gains_db=${gains_db}, dead=${dead},
        calibration_samples=${calibration_samples}, seed=${seed},
        radio="${radio}", sample_rate=${sample_rate},
        frame_length=${ frame_length if radio in ('pluto', 'kraken') else None })
    self.${id}.set_calibration_source(${calibration_source})
  callbacks:
  - set_emitters(${emitters})
  - set_frequency(${frequency})
  - set_calibration_source(${calibration_source})
  - set_faults(${delays}, ${phases}, ${gains_db}, ${dead})

documentation: |-
  Emitters around an array, as imperfect coherent receivers would deliver them. It does not throttle.
  Emitters: an (azimuth, power) pair for each; tie them to sliders to move them. They send noise, or
  what comes in on the inputs. The calibration source replaces the antennas with one common noise.
  Behaves As: sends that radio's tags, and takes only the rates and frequencies that it offers.
  A KrakenSDR calibrates itself, so it takes no delays, phases, gains or calibration source.

file_format: 1
