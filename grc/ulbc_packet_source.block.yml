id: ulbc_packet_source
label: ULBC Packet Source
category: '[ULBC]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: ulbc_link_config_0
- id: packets
  label: 'Packets (0: no end)'
  dtype: int
  default: '0'
- id: seed
  label: Seed
  dtype: int
  default: '0'

outputs:
- label: out
  domain: stream
  dtype: byte

asserts:
- ${ packets >= 0 }

templates:
  imports: from gnuradio import ulbc
  make: ulbc.packet_source(${link}, packets=${packets}, seed=${seed})

documentation: |-
  Random payloads, as a stream of bytes, for a ULBC Error Rate Sink with the same seed
  to check.

file_format: 1
