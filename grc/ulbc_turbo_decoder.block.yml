id: ulbc_turbo_decoder
label: ULBC Turbo Decoder
category: '[ULBC]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: ulbc_link_config_0
- id: stop_on_crc
  label: Stop on CRC
  dtype: bool
  default: 'True'
- id: extrinsic
  label: Extrinsic output
  dtype: bool
  default: 'False'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: float

outputs:
- label: out
  domain: stream
  dtype: byte
- label: extrinsic
  domain: stream
  dtype: float
  optional: true
  hide: ${ extrinsic is False }
- id: pdus
  domain: message
  optional: true

templates:
  imports: from gnuradio import ulbc
  make: ulbc.turbo_decoder(${link}, stop_on_crc=${stop_on_crc})

documentation: |-
  Decodes LLRs (positive means 1; any scale) to payload bytes. Every packet comes out,
  with a crc_ok tag on its first byte. Those that pass also go to pdus.

  Stop on CRC ends the iterations as soon as the CRC holds.

  Extrinsic output adds a port with the extrinsic LLRs of each codeword, on the input's
  scale. If it is connected, every iteration runs.

file_format: 1
