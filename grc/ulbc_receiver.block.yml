id: ulbc_receiver
label: ULBC Receiver
category: '[ULBC]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: ulbc_link_config_0
- id: output
  label: Output
  dtype: enum
  default: pdus
  options: [pdus, bytes, frames]
  option_labels: [PDUs, PDUs and byte stream, Frames for a MAC]
  hide: part
- id: station
  label: Station
  dtype: raw
  default: None
  options: [None, '0', '1']
  hide: ${ 'all' if output != 'frames' and station is None else 'none' }
- id: detector
  label: Detector
  dtype: raw
  default: '"iterative"'
  options: ['"iterative"', '"cascade"', '"ulbc"', '"ulbc-paper"', '"qrdm"', '"sphere"', '"babai"', '"zf"', '"mmse"',
    '"qrdm-adaptive"', '"qrdm-feedback"', '"mmse-pic"', '"ep"', '"lord"']
  option_labels: [iterative, cascade, ulbc, ulbc-paper, qrdm, sphere, babai, zf, mmse, qrdm-adaptive,
    qrdm-feedback, mmse-pic, ep, lord]
- id: estimator
  label: Estimator
  dtype: string
  default: '"wiener"'
  options: ['"wiener"', '"linear"']
  option_labels: [wiener, linear]
- id: m
  label: M
  dtype: raw
  default: None
  hide: part
- id: passes
  label: Passes
  dtype: raw
  default: None
  hide: part
- id: second_pass_share
  label: Second-pass share
  dtype: real
  default: '1'
  hide: part
- id: keep_up
  label: Keep up
  dtype: bool
  default: 'False'
  hide: ${ 'none' if keep_up else 'part' }
- id: csi
  label: CSI output
  dtype: bool
  default: 'False'
  hide: part
- id: threads
  label: Threads
  dtype: raw
  default: None
  hide: part
- id: check
  label: Settings
  dtype: ${ ulbc.companion.check_receiver(locals()) if 'ulbc' in locals() else 'raw' }
  default: ''
  hide: all

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ getattr(link, 'rx', 16) }

outputs:
- label: bytes
  domain: stream
  dtype: byte
  optional: true
  hide: ${ output != 'bytes' }
- id: pdus
  domain: message
  optional: true
- id: stats
  domain: message
  optional: true
- id: csi
  domain: message
  optional: true
  hide: ${ csi is False }
- id: frames
  domain: message
  optional: ${ output != 'frames' }
  hide: ${ output != 'frames' }

asserts:
- ${ 0 <= second_pass_share <= 1 }

templates:
  imports: from gnuradio import ulbc
  make: |-
    ulbc.receiver(
        ${link},
        detector=${detector},
        estimator=${estimator},
        m=${m},
        passes=${passes},
        second_pass_share=${second_pass_share},
        threads=${threads},
        keep_up=${keep_up},
        station=${station})

documentation: |-
  Finds the bursts of a ULBC Transmitter with the same link: in either burst format, with
  any streams and precoder, and in any modulation and coding scheme (MCS). It delivers the
  PDUs whose every CRC holds. Each has snr, carrier_offset, streams, sender and more in its
  dictionary. stats says what became of each burst.

  csi has the channel state information of each burst: subcarriers x rx x tx values, in rising
  frequency. If the burst was precoded, that includes the precoder.

  The byte stream has the same PDUs one after another, each with a packet_len tag. A lost
  PDU leaves a hole, which is logged and tagged "missing".

  Under a ULBC MAC, set Output to Frames and Station to the MAC's own. The other station's
  frames are then decoded, and its retransmissions combined.

  iterative picks its detectors by the channel, and feeds the turbo decoder's output back to
  them until the CRC holds. Passes bounds that for a packet; None is 20. cascade has two passes,
  soft MMSE and soft ULBC. Second-pass share limits those that go on after their first.

  For a detector of your own, type "mine.py:mine" or "libmine.so:mine" with the quotes, or
  the name of a function from a Python Module block, such as epy_module_0.mine.

  Keep up: turn it on for a radio. When the receiver falls behind, it leaves out the least
  promising passes and then skips bursts, instead of holding up the stream. Leave it off for files
  and simulations, whose sources are always ahead.

  Threads: that decode; None takes one for each core.

file_format: 1
