id: ulbc_mac
label: ULBC MAC
category: '[ULBC]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: ulbc_link_config_0
- id: station
  label: Station
  dtype: int
  default: '0'
  options: ['0', '1']
- id: duplex
  label: Duplex
  dtype: string
  default: '"fdd"'
  options: ['"fdd"', '"tdd"']
  option_labels: [fdd, tdd]
- id: timed
  label: Timed bursts
  dtype: bool
  default: 'False'
  hide: ${ 'none' if timed else 'part' }
- id: precoding
  label: Precoding
  dtype: string
  default: '"eigen"'
  options: ['"eigen"', '"none"']
  option_labels: [eigen, none]
  hide: part
- id: detector
  label: Receiver's detector
  dtype: raw
  default: '"iterative"'
  options: ['"iterative"', '"cascade"', '"ulbc"', '"ulbc-paper"', '"qrdm"', '"sphere"', '"babai"', '"zf"', '"mmse"',
    '"qrdm-adaptive"', '"qrdm-feedback"', '"mmse-pic"', '"ep"', '"lord"']
  option_labels: [iterative, cascade, ulbc, ulbc-paper, qrdm, sphere, babai, zf, mmse, qrdm-adaptive,
    qrdm-feedback, mmse-pic, ep, lord]
  hide: part
- id: lifetime
  label: Lifetime (s)
  dtype: real
  default: '2'
  hide: part
- id: transmissions
  label: Transmissions
  dtype: int
  default: '4'
  hide: part
- id: network
  label: Network
  dtype: int
  default: '0'
  hide: ${ 'none' if network else 'part' }
- id: codel
  label: CoDel
  dtype: bool
  default: 'True'
  hide: part
- id: check
  label: Settings
  dtype: ${ ulbc.companion.check_mac(locals()) if 'ulbc' in locals() else 'raw' }
  default: ''
  hide: all

inputs:
- id: pdus
  domain: message
  optional: true
- id: frames
  domain: message
- id: async_msgs
  domain: message
  optional: true
  hide: ${ timed is False }

outputs:
- id: pdus
  domain: message
  optional: true
- id: frames
  domain: message
- id: stats
  domain: message
  optional: true

templates:
  imports: from gnuradio import ulbc
  make: |-
    ulbc.mac(
        ${link}, ${station}, duplex=${duplex}, timed=${timed}, precoding=${precoding},
        detector=${detector}, lifetime=${lifetime}, transmissions=${transmissions},
        network=${network}, codel=${codel})

documentation: |-
  One station of a two-way link. PDUs of 1 to 65536 bytes come out of the other station's
  pdus once, whole and in order. Codewords that fail are sent again and combined (HARQ).
  The streams, the precoder and the modulation and coding scheme (MCS) follow the channel.
  Nothing is encrypted or authenticated.

  Join the output frames to a ULBC Transmitter whose Input is Frames, and the input frames
  to a ULBC Receiver whose Output is Frames and whose Station is this one's. Both stations
  have the same Link, in burst format 2. If it names its Streams, they are kept.

  Station: 0 at one end and 1 at the other. Only stations with the same Network, 0 to
  65535, pair up.

  Duplex: fdd on two frequencies, or tdd in turns on one.

  Timed bursts: turn it on for a USRP. The MAC then takes its clock from the received
  samples, and gives each burst a tx_time. Join the USRP Sink's async_msgs, and turn the
  receiver's Keep up on. Otherwise, set the transmitter's Gap to 3 * link.fft_size, which
  pushes each burst through the receiver.

  Lifetime: a PDU that is not delivered in this time is dropped and counted.
  Transmissions: of a codeword, 1 to 4. With 1 there is no soft combining.
  CoDel: drops PDUs to keep a standing queue short. Turn it off for a burst that must arrive whole.

  stats gives a dictionary of the state, the choices and the counts twice a second.

file_format: 1
