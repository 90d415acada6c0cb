id: ortho_qrls_filter
label: QR-LS Filter
category: '[ortho]/Adaptive Filters'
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
- id: form
  label: Input
  dtype: enum
  options: [lines, vector]
  option_labels: [Delay lines, One regressor vector an item]
  hide: part
- {id: taps, label: Taps for Each Input, dtype: int_vector, default: '[32]'}
- id: algorithm
  label: Algorithm
  dtype: enum
  options: [pta, ta, a, qrlms, exact]
  option_labels: [PTA-QR-LS, TA-QR-LS, A-QR-LS, QR-LMS, Exact (quadratic cost)]
- id: transform
  label: Transform
  dtype: enum
  options: [dct, dft, dht]
  option_labels: [DCT, DFT, DHT]
  hide: ${ 'part' if algorithm in ('ta', 'pta') else 'all' }
- {id: weight, label: Weight w, dtype: raw, default: None, hide: part}
- {id: delta, label: Start Regularization, dtype: raw, default: None, hide: part}
- {id: adapt, label: Adapt, dtype: bool, default: 'True', hide: part}
- {id: report_interval, label: Report Interval (items), dtype: int, default: '8192', hide: part}

inputs:
- {domain: stream, label: x, dtype: '${ type.io }', multiplicity: '${ len(taps) }', vlen: '${ taps[0]
    if form == ''vector'' else 1 }'}
- {domain: stream, label: desired, dtype: '${ type.io }'}
- {domain: message, id: cmd, optional: true}

outputs:
- {domain: stream, label: error, dtype: '${ type.io }'}
- {domain: stream, label: estimate, dtype: '${ type.io }', optional: true}
- {domain: message, id: status, optional: true}
- {domain: message, id: taps, optional: true}

asserts:
- ${ len(taps) >= 1 and min(taps) >= 1 }
- ${ form == 'lines' or len(taps) == 1 }
- ${ weight is None or 0.01 <= weight <= 1 }

templates:
  imports: from gnuradio import ortho
  make: |-
    ortho.qrls_filter_${type}(
        ${taps}, "${algorithm}", ${weight}, transform="${transform}", delta=${delta},
        vector_input=${form == 'vector'}, report_interval=${report_interval})
    self.${id}.set_adapt(${adapt})
  callbacks:
  - set_adapt(${adapt})
  - set_weight(${weight})
  - set_delta(${delta})
  - set_report_interval(${report_interval})

documentation: |-
  Predicts the desired signal from the inputs, converging nearly like RLS at the cost of NLMS.
  To cancel noise, connect the noise alone to x and the noisy signal to desired: error is then clean.
  Weight w: the root of the forgetting factor. Nearer 1 is slower and quieter; None chooses it.
  taps gives the taps at each report, as a PDU for a QT GUI Time Sink. cmd takes weight and taps.

file_format: 1
