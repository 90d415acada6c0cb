id: ortho_blind_beamformer
label: Blind Beamformer
category: '[ortho]/Arrays'
flags: [python]

parameters:
- {id: num_inputs, label: Antennas, dtype: int, default: '2'}
- id: method
  label: Method
  dtype: enum
  options: [power_inversion, max_ratio, constant_modulus]
  option_labels: [Power inversion (null what is strong), Maximal ratio (diversity), Constant modulus
      (steady envelope)]
- id: taps
  label: Taps for Each Antenna
  dtype: int
  default: '1'
  hide: ${ 'all' if method == 'max_ratio' else 'none' }
- id: notch
  label: Notch Narrow Signals
  dtype: bool
  default: 'False'
  hide: ${ 'part' if method == 'power_inversion' else 'all' }
- id: jammer_margin
  label: Jammer Margin (dB)
  dtype: real
  default: '15'
  hide: ${ 'part' if method == 'constant_modulus' else 'all' }
- {id: memory, label: Memory (samples), dtype: raw, default: None, hide: part}
- {id: adapt, label: Adapt, dtype: bool, default: 'True', hide: part}
- {id: report_interval, label: Report Interval (items), dtype: int, default: '8192', hide: part}

inputs:
- {domain: stream, dtype: complex, multiplicity: '${ num_inputs }'}
- {domain: message, id: cmd, optional: true}

outputs:
- {domain: stream, label: beam, dtype: complex, optional: true}
- {domain: message, id: status, optional: true}

asserts:
- ${ 2 <= num_inputs <= 32 }
- ${ method == 'max_ratio' or 1 <= taps <= 256 // num_inputs }
- ${ memory is None or 64 <= memory <= 1e9 }
- ${ 0 <= jammer_margin <= 200 }

templates:
  imports: from gnuradio import ortho
  make: |-
    ortho.blind_beamformer_cc(
        ${num_inputs}, "${method}", ${1 if method == 'max_ratio' else taps}, memory=${memory},
        notch=${notch}, jammer_margin=${jammer_margin}, report_interval=${report_interval})
    self.${id}.set_adapt(${adapt})
  callbacks:
  - set_adapt(${adapt})
  - set_memory(${memory})
  - set_notch(${notch})
  - set_jammer_margin(${jammer_margin})
  - set_report_interval(${report_interval})

documentation: |-
  Combines antennas with no calibration, geometry or look direction. The receivers must share a clock.
  Power inversion takes from input 0 whatever the others also hear above the noise. It suits GNSS, or a main antenna on input 0 and a noise antenna on input 1.
  Maximal ratio adds up one signal for the best SNR. It nulls nothing.
  Constant modulus picks out FM, FSK or PSK, and nulls the rest. Its output has a magnitude of 1.
  Taps: raise it when the receivers' responses differ. The beam is (taps - 1) // 2 samples late.
  Memory: None follows the scene. status gives the weights, what it achieves, and advice.

file_format: 1
