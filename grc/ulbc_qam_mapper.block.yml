id: ulbc_qam_mapper
label: ULBC QAM Mapper
category: '[ULBC]'
flags: [python]

parameters:
- id: modulation
  label: Modulation
  dtype: string
  default: ulbc_link_config_0.modulation
  options: [ulbc_link_config_0.modulation, '"qpsk"', '"16qam"', '"64qam"', '"256qam"']
  option_labels: [ulbc_link_config_0.modulation, qpsk, 16qam, 64qam, 256qam]
- id: check
  label: Settings
  dtype: ${ ulbc.companion.check_modulation(locals()) if 'ulbc' in locals() else 'raw' }
  default: ''
  hide: all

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
  energy. In a link, the Modulation is the Link block's ID and .modulation.

file_format: 1
