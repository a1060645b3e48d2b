id: ulbc_ofdm_modulator
label: ULBC OFDM Modulator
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
  multiplicity: ${ getattr(link, 'tx', 8) }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ getattr(link, 'tx', 8) }

templates:
  imports: from gnuradio import ulbc
  make: ulbc.ofdm_modulator(${link})

documentation: |-
  Turns each transmit antenna's grid into samples, with cyclic prefixes. The transform
  is unitary.

file_format: 1
