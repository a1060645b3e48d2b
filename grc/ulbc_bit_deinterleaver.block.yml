id: ulbc_bit_deinterleaver
label: ULBC Bit Deinterleaver
category: '[ULBC]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: ulbc_link_config_0

inputs:
- label: llr
  domain: stream
  dtype: float
  vlen: ${ link.bits_per_vector }

outputs:
- label: out
  domain: stream
  dtype: float

templates:
  imports: from gnuradio import ulbc
  make: ulbc.bit_deinterleaver(${link})

documentation: |-
  Undoes the ULBC Bit Interleaver on the detector's LLRs, and leaves out the padding.

file_format: 1
