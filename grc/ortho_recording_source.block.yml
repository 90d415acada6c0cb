id: ortho_recording_source
label: Recording Source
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
- {id: path, label: File, dtype: file_open, default: ''}
- {id: more_paths, label: Further Files, dtype: raw, default: '[]', hide: part}
- {id: outputs, label: Channels, dtype: int, default: '2'}
- {id: repeat, label: Repeat, dtype: bool, default: 'True'}
- {id: raw_format, label: Raw Format, dtype: raw, default: None, hide: part}
- {id: channels, label: Channels in a Raw File, dtype: raw, default: None, hide: part}
- {id: iq, label: Pair Channels as I/Q, dtype: bool, default: 'False', hide: part}
- {id: variable, label: Variable, dtype: string, default: '', hide: part}
- {id: sample_rate, label: Sample Rate (Hz), dtype: raw, default: None, hide: part}

inputs: []

outputs:
- {domain: stream, label: out, dtype: '${ type.io }', multiplicity: '${ outputs }'}

asserts:
- ${ outputs >= 1 }

templates:
  imports: from gnuradio import ortho
  make: |-
    ortho.recordings.recording_source(
        [${path}, *${more_paths}], ${repeat}, outputs=${outputs}, is_complex=${type == 'cc'},
        raw_format=${raw_format}, channels=${channels}, sample_rate=${sample_rate},
        iq=${iq} or None, variable=${variable} or None)
  callbacks: []

documentation: |-
  Plays SigMF (also collections and archives), WAV, FLAC, MATLAB, HDF5, NumPy, File Meta Sink or raw
  files. It does not throttle. Variable names the array in a MATLAB or HDF5 file that holds several.
  Several files are stacked as channels. The outputs carry rx_rate, rx_freq, rx_time and annotation
  tags where the recording has them. Raw Format is "cf32", "cs16", "cs8", "cu8" or "f32".
  Pair Channels as I/Q reads a real file, such as a stereo WAV, as complex samples; an SDR
  program's WAV that states its frequency does not need it.

file_format: 1
