id: ulbc_transmitter
label: ULBC Transmitter
category: '[ULBC]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: ulbc_link_config_0
- id: input
  label: Input
  dtype: enum
  default: pdus
  options: [pdus, bytes, frames]
  option_labels: [PDUs, Byte stream, Frames of a MAC]
  hide: part
- id: pdu_bytes
  label: Bytes per PDU
  dtype: raw
  default: None
  hide: ${ 'part' if input == 'bytes' else 'all' }
- id: backoff
  label: Back-off (dB)
  dtype: real
  default: '14'
- id: streams
  label: Streams
  dtype: raw
  default: None
  options: [None, '1', '2', '3', '4', '5', '6', '7', '8']
  option_labels: [Automatic, '1', '2', '3', '4', '5', '6', '7', '8']
  hide: ${ 'part' if streams is None else 'none' }
- id: precoder
  label: Precoder
  dtype: raw
  default: None
  hide: ${ 'part' if precoder is None else 'none' }
- id: sender
  label: Sender
  dtype: int
  default: '0'
  hide: ${ 'none' if sender else 'part' }
- id: burst_subframes
  label: Burst subframes
  dtype: int
  default: '20'
  hide: part
- id: gap
  label: Gap (samples)
  dtype: int
  default: '0'
  hide: part
- id: tail
  label: Tail (samples)
  dtype: int
  default: '0'
  hide: part
- id: max_queue
  label: Queue (PDUs)
  dtype: int
  default: '1024'
  hide: part
- id: time_lead
  label: Time lead (s)
  dtype: raw
  default: None
  hide: part
- id: device_time
  label: Device time
  dtype: raw
  default: None
  hide: part
- id: check
  label: Settings
  dtype: ${ ulbc.companion.check_transmitter(locals()) if 'ulbc' in locals() else 'raw' }
  default: ''
  hide: all

inputs:
- label: bytes
  domain: stream
  dtype: byte
  optional: ${ input != 'bytes' }
  hide: ${ input != 'bytes' }
- id: pdus
  domain: message
  optional: ${ input != 'pdus' }
- id: frames
  domain: message
  optional: ${ input != 'frames' }
  hide: ${ input != 'frames' }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ getattr(link, 'tx', 8) }

asserts:
- ${ backoff >= 0 }
- ${ gap >= 0 }
- ${ tail >= 0 }
- ${ max_queue >= 1 }

# GRC evaluates 2.4G, but would write it into the program as it stands.
templates:
  imports: from gnuradio import ulbc
  make: |-
    ulbc.transmitter(
        ${link}, backoff=${backoff}, gap=${gap}, max_queue=${max_queue},
        time_lead=${time_lead() if time_lead.strip('(-)')[:-1].replace('.', '').isdigit() else time_lead}, wait_for_device_time=${str(device_time).strip() != 'None'},
        pdu_bytes=${pdu_bytes}, tail=${tail}, streams=${streams}, precoder=${precoder},
        sender=${sender}, burst_subframes=${burst_subframes})
    self.${id}.set_device_time(${device_time})
  callbacks:
  - set_device_time(${device_time})
  - set_streams(${streams}, ${precoder})

documentation: |-
  Sends PDUs of 1 to 65536 bytes in bursts: preamble, header and payload. The keys
  modulation, rate, streams, precoder and burst_format in a PDU's dictionary apply to that
  PDU alone.

  Streams: Automatic (None) takes as many as the Precoder has, or else the Link.
  Precoder: None, or a matrix at any scale with a row for each transmit antenna and a
  column for each stream, such as [[1], [1j]]. Both can change while the flowgraph runs.

  Sender: 0 to 65535; the receiver reports it. Burst subframes: short PDUs that wait
  together share a burst up to this length, and 0 gives each its own. All four are for
  burst format 2.

  Messages have no back-pressure: PDUs that find the Queue full are dropped, logged and
  counted in stats(). For a file or another fast source, set Input to Byte stream, which
  holds the source back. It sends Bytes per PDU at a time; None is about 8000.

  Under a ULBC MAC, set Input to Frames. The MAC then chooses the streams, the precoder,
  the MCS and the bursts' times, so Time lead stays None.

  Back-off is from full scale down to the RMS level. Gap adds zeros after each burst, and
  Tail before the stream ends, for a driver that drops what it holds when it closes.

  For a USRP Sink, leave its TSB tag name empty. With several channels, set Time lead
  to 0.25 so that every burst has a tx_time tag, and give the USRP's time as the examples
  do, or set Device time to a Function Probe of the sink's get_time_now. No burst is sent
  before the first reading. If the field says None, the USRP's clock is taken to show
  Unix time.

file_format: 1
