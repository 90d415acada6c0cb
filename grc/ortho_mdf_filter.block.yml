id: ortho_mdf_filter
label: MDF Filter
category: '[ortho]/Adaptive Filters'
flags: [python]

parameters:
- id: type
  label: Type
  dtype: enum
  options: [ff, cc]
  option_labels: [Float, Complex]
  option_attributes:
    io: [float, complex]
  hide: part
- {id: taps, label: Taps, dtype: int, default: '1024'}
- {id: block_size, label: Block Size, dtype: int, default: '128'}
- id: structure
  label: Structure
  dtype: enum
  options: [dft, dft_ola, dct, dht, subband]
  option_labels: ['DFT, overlap-save', 'DFT, overlap-add', DCT-III (Float only), DHT (Float only), Subband]
- {id: step, label: Step, dtype: raw, default: None, hide: part}
- {id: constrain_interval, label: Constrain Every (blocks), dtype: int, default: '1', hide: '${ ''all''
    if structure == ''subband'' else ''part'' }'}
- {id: delayless, label: Delayless, dtype: bool, default: 'False', hide: '${ ''all'' if structure == ''subband''
    else ''part'' }'}
- {id: direct_taps, label: Direct Taps, dtype: raw, default: None, hide: '${ ''part'' if delayless or
    structure == ''subband'' else ''all'' }'}
- {id: guarded, label: Guarded, dtype: bool, default: 'True', hide: part}
- {id: adapt, label: Adapt, dtype: bool, default: 'True', hide: part}
- {id: report_interval, label: Report Interval (items), dtype: int, default: '8192', hide: part}

inputs:
- {domain: stream, label: x, dtype: '${ type.io }'}
- {domain: stream, label: desired, dtype: '${ type.io }'}
- {domain: message, id: cmd, optional: true}

outputs:
- {domain: stream, label: error, dtype: '${ type.io }'}
- {domain: stream, label: estimate, dtype: '${ type.io }', optional: true}
- {domain: message, id: status, optional: true}

asserts:
- ${ taps >= 1 and block_size >= 1 }
- ${ type == 'ff' or structure not in ('dct', 'dht') }
- ${ step is None or 0 < step < 2 }
- ${ constrain_interval >= 0 }
- ${ direct_taps is None or block_size % direct_taps == 0 }

templates:
  imports: from gnuradio import ortho
  make: |-
    ortho.mdf_filter_${type}(
        ${taps}, ${block_size}, "${structure}", ${step},
        constrain_interval=${constrain_interval}, delayless=${delayless},
        direct_taps=${direct_taps}, guarded=${guarded}, report_interval=${report_interval})
    self.${id}.set_adapt(${adapt})
  callbacks:
  - set_adapt(${adapt})
  - set_step(${step})
  - set_constrain_interval(${constrain_interval})
  - set_report_interval(${report_interval})

documentation: |-
  Predicts the desired signal from x with a long filter, adapted block by block in a transform domain.
  It has no defence against double talk: to take an echo out of a call, use Echo Canceller.
  Step: from 0 to 2; None suits the structure. Constrain Every: 0 is never, which is faster.
  Guarded: off runs exactly the published algorithm, which needs input of about unit power and can diverge on tones.
  The output is one block late, unless it is Delayless. status reports taps; cmd takes them too.

file_format: 1
