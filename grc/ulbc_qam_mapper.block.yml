id: ulbc_qam_mapper
label: ULBC QAM Mapper
category: '[ULBC]'
flags: [python]

parameters:
- id: modulation
  label: Modulation
  dtype: raw
  default: '"16qam"'
  options: ['"qpsk"', '"16qam"', '"64qam"', '"256qam"']
  option_labels: [qpsk, 16qam, 64qam, 256qam]

inputs:
- label: in
  domain: stream
  dtype: byte

outputs:
- label: out
  domain: stream
  dtype: complex

templates:
  imports: from gnuradio import ulbc
  make: ulbc.qam_mapper(modulation=${modulation})

documentation: |-
  Maps bits, one a byte, to the Gray-coded QAM symbols of TS 36.211, with unit mean
  energy. In a link, type its ID and .modulation as the Modulation.

file_format: 1
