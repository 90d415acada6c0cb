id: ortho_echo_canceller
label: Echo Canceller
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
- {id: num_references, label: References, dtype: int, default: '1', hide: part}
- {id: taps, label: Echo Length (samples), dtype: int, default: '4096'}
- {id: block_size, label: Block Size, dtype: int, default: '128'}
- {id: sample_rate, label: Sample Rate (Hz), dtype: real, default: samp_rate}
- {id: max_delay, label: Longest Delay (samples), dtype: raw, default: None, hide: part}
- {id: microphone_delay, label: Microphone Delay (samples), dtype: int, default: '0', hide: part}
- id: mode
  label: Output
  dtype: enum
  options: [linear, delayless, suppress]
  option_labels: [Linear, Linear and delayless, With residual suppression]
- {id: track_drift, label: Follow Clock Drift, dtype: raw, default: None, hide: part}
- {id: adapt, label: Adapt, dtype: bool, default: 'True', hide: part}
- {id: report_interval, label: Report Interval (items), dtype: int, default: '8192', hide: part}

inputs:
- {domain: stream, label: reference, dtype: '${ type.io }', multiplicity: '${ num_references }'}
- {domain: stream, label: microphone, dtype: '${ type.io }'}
- {domain: message, id: cmd, optional: true}

outputs:
- {domain: stream, label: cleaned, dtype: '${ type.io }'}
- {domain: stream, label: echo, dtype: '${ type.io }', optional: true}
- {domain: message, id: status, optional: true}

asserts:
- ${ taps >= 1 and block_size >= 8 }
- ${ 1 <= num_references <= 8 }
- ${ sample_rate > 0 }
- ${ microphone_delay >= 0 }
- ${ max_delay is None or max_delay >= 0 }

templates:
  imports: from gnuradio import ortho
  make: |-
    ortho.echo_canceller_${type}(
        ${taps}, ${block_size}, ${sample_rate}, max_delay=${max_delay},
        microphone_delay=${microphone_delay}, track_drift=${track_drift},
        delayless=${mode == 'delayless'}, suppress=${mode == 'suppress'},
        num_references=${num_references}, report_interval=${report_interval})
    self.${id}.set_adapt(${adapt})
  callbacks:
  - set_adapt(${adapt})
  - set_report_interval(${report_interval})

documentation: |-
  Takes the echo of the reference out of the microphone. The reference is what went to the loudspeaker
  or transmitter. It finds the delay, follows clock drift and rides out double talk by itself.
  References: one for each loudspeaker, such as 2 for stereo.
  Echo Length: counted from the bulk delay on. Longest Delay: None is 2 s at audio rates.
  Microphone Delay: for an echo that comes before its reference.
  Follow Clock Drift: None does so for Float only. status reports erle, delay, drift and double_talk.

file_format: 1
