id: ortho_beam_pattern_sink
label: QT GUI Beam Pattern
category: '[ortho]/Arrays'
flags: [python]

parameters:
- {id: array, label: Array, dtype: raw, default: 'ortho.Array.linear(4, 0.16)'}
- {id: frequency, label: Frequency (Hz), dtype: real, default: 915e6}
- {id: look, label: Look Direction (deg), dtype: raw, default: '0'}
- {id: nulls, label: Marked Nulls (deg), dtype: raw, default: '[]', hide: part}
- {id: elevation, label: Elevation (deg), dtype: real, default: '0', hide: part}
- id: polar
  label: Plot
  dtype: enum
  options: ['False', 'True']
  option_labels: [Cartesian, Polar]
- id: capon
  label: Show Emitters
  dtype: enum
  options: ['False', 'True']
  option_labels: ['No', Capon spectrum]
- {id: update_time, label: Update Period (s), dtype: real, default: '0.2', hide: part}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {domain: stream, label: in, dtype: complex, multiplicity: '${ len(array) }', hide: '${ capon == ''False''
    }'}
- {domain: message, id: status, optional: true}

outputs: []

asserts:
- ${ frequency > 0 and update_time > 0 }

templates:
  imports: from gnuradio import ortho
  make: |-
    <% win = 'self._%s_win' % id %>\
    ortho.qtgui.beam_pattern_sink(
        ${array}, ${frequency}, ${look}, ${nulls}, elevation=${elevation},
        polar=${polar}, capon=${capon}, update_time=${update_time})
    ${win} = self.${id}.qwidget()
    ${gui_hint() % win}
  callbacks:
  - set_frequency(${frequency})
  - set_directions(${look}, ${nulls})

documentation: |-
  Draws the pattern of a narrowband beamformer, from its status port.
  A Direction Finder's status may go to the same port, and adds its spectrum and bearings.
  With the sensors connected it overlays a Capon spectrum, which peaks where the emitters are. Peaks in
  the wrong place, or none, mean that the channel order, the geometry or the calibration is off.

file_format: 1
