id: ulbc_udp_source
label: ULBC UDP Source
category: '[ULBC]'
flags: [python]

parameters:
- id: host
  label: Host
  dtype: string
  default: 127.0.0.1
- id: port
  label: Port
  dtype: raw
  default: '52001'

outputs:
- id: pdus
  domain: message

templates:
  imports: from gnuradio import ulbc
  make: ulbc.udp_source(${host}, ${port})

documentation: |-
  Each UDP datagram to Host and Port becomes a PDU.

  Unlike Socket PDU, it keeps the datagrams that arrive before the flowgraph has started,
  for example while a USRP is being opened.

file_format: 1
