id: ulbc_mmse_equaliser
label: ULBC MMSE Equalizer
category: '[ULBC]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: ulbc_link_config_0

inputs:
- label: r
  domain: stream
  dtype: complex
  vlen: ${ link.rx }
- label: h
  domain: stream
  dtype: complex
  vlen: ${ link.rx * link.streams }
- label: noise
  domain: stream
  dtype: float

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ link.streams }

templates:
  imports: from gnuradio import ulbc
  make: ulbc.mmse_equaliser(${link})

documentation: |-
  Gives unbiased MMSE estimates of each stream's symbol, before any decision: for a
  constellation display.

file_format: 1
