id: ulbc_link_config
label: ULBC Link
category: '[ULBC]'
flags: [show_id, python]

parameters:
- id: tx
  label: Transmit antennas
  dtype: int
  default: '4'
- id: rx
  label: Receive antennas
  dtype: int
  default: '4'
- id: streams
  label: Streams
  dtype: raw
  default: None
  options: [None, '1', '2', '3', '4', '5', '6', '7', '8']
  option_labels: [Automatic, '1', '2', '3', '4', '5', '6', '7', '8']
  hide: ${ 'part' if streams is None else 'none' }
- id: bandwidth
  label: Bandwidth (MHz)
  dtype: raw
  default: '20'
  options: ['1.4', '3', '5', '10', '15', '20']
- id: modulation
  label: Modulation
  dtype: string
  default: '"16qam"'
  options: ['"qpsk"', '"16qam"', '"64qam"', '"256qam"']
  option_labels: [qpsk, 16qam, 64qam, 256qam]
- id: rate
  label: Code rate
  dtype: string
  default: '"1/2"'
  options: ['"1/4"', '"1/3"', '"3/7"', '"1/2"', '"4/7"', '"2/3"', '"3/4"', '"5/6"']
  option_labels: [1/4, 1/3, 3/7, 1/2, 4/7, 2/3, 3/4, 5/6]
- id: burst_format
  label: Burst format
  dtype: raw
  default: None
  options: [None, '1', '2']
  option_labels: [Automatic, '1', '2']
  hide: part
- id: packet_bits
  label: Packet bits
  dtype: raw
  default: None
  hide: part
- id: interleaver
  label: Interleaver
  dtype: string
  default: '"random"'
  options: ['"random"', '"s-random"', '"qpp"']
  option_labels: [random, s-random, qpp]
  hide: part
- id: iterations
  label: Turbo iterations
  dtype: int
  default: '8'
  hide: part
- id: pilot_spacing
  label: Pilot spacing
  dtype: raw
  default: None
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: check
  label: Settings
  dtype: ${ ulbc.companion.check_link(locals()) if 'ulbc' in locals() else 'raw' }
  default: ''
  hide: all

value: ${ ulbc.companion.link(locals()) }

# GRC evaluates 2.4G, but would write it into the program as it stands.
templates:
  imports: from gnuradio import ulbc
  var_make: |-
    self.${id} = ${id} = ulbc.link_config(
        tx=${tx},
        rx=${rx},
        bandwidth=${bandwidth() if bandwidth.strip('(-)')[:-1].replace('.', '').isdigit() else bandwidth},
        modulation=${modulation},
        rate=${rate},
        packet_bits=${packet_bits},
        interleaver=${interleaver},
        iterations=${iterations},
        pilot_spacing=${pilot_spacing},
        seed=${seed},
        streams=${streams},
        burst_format=${burst_format})

documentation: |-
  Describes a link once, for all the ULBC blocks of a flowgraph. Give its ID as their
  Link. The defaults are the paper's: 4x4, 20 MHz, 16-QAM, rate 1/2.

  Antennas: 1 to 8 transmit, and 1 to 16 receive.

  Streams: up to the smaller antenna count, which Automatic (None) takes. Fewer streams
  than transmit antennas still use all of those.

  Burst format: of what is sent; the ULBC Receiver takes both. 1 is the paper's link. 2
  lets PDUs share a burst, and has no error floor. Automatic (None) is 1, unless a setting
  needs 2: fewer streams than transmit antennas, a precoder, a sender, or rate 1/4, 3/7,
  4/7 or 5/6.

  Packet bits: with the 24 CRC bits, a multiple of 8. None takes as few equal packets
  of at most 2400 bits as fill a subframe; in format 2, the size up to 6144 that leaves
  the most payload.

  Interleaver: in format 2, random stands for LTE's qpp.

  Pilot spacing: subcarriers between one antenna's pilots, from the number of transmit
  antennas (None) to 12. Data fills the subcarriers between.

  Expressions can use its attributes, such as ID.sample_rate.

file_format: 1
