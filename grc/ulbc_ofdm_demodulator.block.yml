id: ulbc_ofdm_demodulator
label: ULBC OFDM Demodulator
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
  multiplicity: ${ getattr(link, 'rx', 16) }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ getattr(link, 'rx', 16) }

templates:
  imports: from gnuradio import ulbc
  make: ulbc.ofdm_demodulator(${link})

documentation: |-
  Turns each receive antenna's samples into its grid. The streams must begin at the
  start of a subframe, as they do in a simulation. For bursts, use the ULBC
  Synchroniser.

file_format: 1
