id: ulbc_frame_builder
label: ULBC Frame Builder
category: '[ULBC]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: ulbc_link_config_0

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ getattr(link, 'tx', 8) }

templates:
  imports: from gnuradio import ulbc
  make: ulbc.frame_builder(${link})

documentation: |-
  Spreads QAM symbols over the streams, subcarriers and symbols of a subframe, and the
  streams over the transmit antennas, and adds the pilots. Each output is an antenna's
  grid: the used subcarriers in rising frequency, symbol after symbol.

file_format: 1
