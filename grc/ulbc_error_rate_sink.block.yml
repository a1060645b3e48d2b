id: ulbc_error_rate_sink
label: ULBC Error Rate Sink
category: '[ULBC]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: ulbc_link_config_0
- id: seed
  label: Seed
  dtype: int
  default: '0'
- id: window
  label: Window (packets)
  dtype: int
  default: '1000'

inputs:
- label: in
  domain: stream
  dtype: byte

outputs:
- label: per
  domain: stream
  dtype: float
  optional: true
- label: ber
  domain: stream
  dtype: float
  optional: true
- label: nodes
  domain: stream
  dtype: float
  optional: true
- id: stats
  domain: message
  optional: true

asserts:
- ${ window >= 1 }

templates:
  imports: from gnuradio import ulbc
  make: ulbc.error_rate_sink(${link}, seed=${seed}, window=${window})

documentation: |-
  Counts packet and bit errors against a ULBC Packet Source with the same seed, and
  sums the detector's nodes.

  per, ber, nodes: one value for each packet, over the last Window packets. Connect
  them from the top.

  stats: the totals after each subframe. A Function Probe can call per, ber,
  nodes_mean, nodes_max, packets and packet_errors.

file_format: 1
