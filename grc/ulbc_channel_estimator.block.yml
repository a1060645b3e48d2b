id: ulbc_channel_estimator
label: ULBC Channel Estimator
category: '[ULBC]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: ulbc_link_config_0
- id: method
  label: Method
  dtype: string
  default: '"wiener"'
  options: ['"wiener"', '"linear"']
  option_labels: [wiener, linear]
- id: check
  label: Settings
  dtype: ${ ulbc.companion.check_estimator(locals()) if 'ulbc' in locals() else 'raw' }
  default: ''
  hide: all

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ getattr(link, 'rx', 16) }

outputs:
- label: r
  domain: stream
  dtype: complex
  vlen: ${ link.rx }
- label: h
  domain: stream
  dtype: complex
  vlen: ${ link.rx * link.streams }
  optional: true
- label: noise
  domain: stream
  dtype: float
  optional: true
- id: response
  domain: message
  optional: true

templates:
  imports: from gnuradio import ulbc
  make: ulbc.channel_estimator(${link}, method=${method})

documentation: |-
  Channel state information (CSI) from the pilots.

  Gives, for each data vector, the received values r, the channel matrix h (rx x streams)
  and the variance of the noise with the estimator's own error.

  wiener measures noise, delays and Doppler from the pilots, and filters by them.
  linear is the paper's: straight lines between the pilots.

  response: the gain from Tx 1 to Rx 1, in dB over the band, for a time sink in Float
  Message mode.

file_format: 1
