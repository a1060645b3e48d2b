id: ulbc_pdu_assembler
label: ULBC PDU Assembler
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
- id: pdus
  domain: message
  optional: true

templates:
  imports: from gnuradio import ulbc
  make: ulbc.pdu_assembler(${link})

documentation: |-
  Joins the ULBC Turbo Decoder's packets into the PDUs that were sent, in a chain that
  starts with the ULBC Synchroniser. PDUs with a bad CRC are counted in failures().

file_format: 1
