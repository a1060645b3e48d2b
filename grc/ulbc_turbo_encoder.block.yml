id: ulbc_turbo_encoder
label: ULBC Turbo Encoder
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
  dtype: byte

outputs:
- label: out
  domain: stream
  dtype: byte

templates:
  imports: from gnuradio import ulbc
  make: ulbc.turbo_encoder(${link})

documentation: |-
  Cuts a stream of bytes into packets, adds a CRC-24A to each and encodes it. The
  output has one bit a byte. Zeros complete a packet that the end of the stream cuts
  short.

file_format: 1
