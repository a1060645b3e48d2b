id: ulbc_bit_interleaver
label: ULBC Bit Interleaver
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
  make: ulbc.bit_interleaver(${link})

documentation: |-
  Interleaves and scrambles codewords, and pads them to whole subframes. If the stream
  ends inside a subframe, a packets tag tells the deinterleaver how many it has.

file_format: 1
