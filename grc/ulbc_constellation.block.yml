id: ulbc_constellation
label: ULBC Constellation Object
category: '[ULBC]'
flags: [show_id, python]

parameters:
- id: modulation
  label: Modulation
  dtype: string
  default: ulbc_link_config_0.modulation
  options: [ulbc_link_config_0.modulation, '"qpsk"', '"16qam"', '"64qam"', '"256qam"']
  option_labels: [ulbc_link_config_0.modulation, qpsk, 16qam, 64qam, 256qam]

value: ${ ulbc.constellation(modulation) }

templates:
  imports: from gnuradio import ulbc
  var_make: self.${id} = ${id} = ulbc.constellation(${modulation})

documentation: |-
  The QAM of the ULBC blocks, for gr-digital's Constellation Encoder, Decoder and Soft
  Decoder. A point's index is its bits, with the first as the most significant. gr-digital's
  own QAM has other labels.

file_format: 1
