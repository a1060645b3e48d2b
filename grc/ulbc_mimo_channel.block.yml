id: ulbc_mimo_channel
label: ULBC MIMO Channel
category: '[ULBC]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: ulbc_link_config_0
- id: tx
  label: Transmit antennas
  dtype: int
  default: '4'
  hide: ${ 'all' if link else 'none' }
- id: rx
  label: Receive antennas
  dtype: int
  default: '4'
  hide: ${ 'all' if link else 'none' }
- id: sample_rate
  label: Sample rate
  dtype: real
  default: 30.72e6
  hide: ${ 'all' if link else 'none' }
- id: model
  label: Model
  dtype: raw
  default: '"scme-suburban"'
  options: ['"scme-suburban"', '"scme-urban-macro"', '"scme-urban-macro-15"', '"scme-urban-micro"', '"epa"',
    '"eva"', '"etu"', '"custom"', '"rayleigh-flat"', '"awgn"', '"replay"']
  option_labels: [scme-suburban, scme-urban-macro, scme-urban-macro-15, scme-urban-micro, epa, eva, etu,
    custom, rayleigh-flat, awgn, replay]
- id: snr
  label: SNR (dB)
  dtype: real
  default: '20'
- id: speed
  label: Speed (km/h)
  dtype: real
  default: '120'
- id: carrier
  label: Carrier (Hz)
  dtype: real
  default: 3.7e9
- id: drop_interval
  label: Drop interval (s)
  dtype: real
  default: '0'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: input_level
  label: Input level
  dtype: raw
  default: None
  hide: part
- id: truth
  label: True channel ports
  dtype: bool
  default: 'False'
  hide: ${ 'part' if link else 'all' }
- id: random_drops
  label: Random drops
  category: Geometry
  dtype: bool
  default: 'False'
  hide: part
- id: uplink
  label: Uplink
  category: Geometry
  dtype: bool
  default: 'False'
  hide: part
- id: bs_spacing
  label: BS spacing (wavelengths)
  category: Geometry
  dtype: real
  default: '10'
  hide: part
- id: ms_spacing
  label: MS spacing (wavelengths)
  category: Geometry
  dtype: real
  default: '0.5'
  hide: part
- id: bs_orientation
  label: BS orientation (degrees)
  category: Geometry
  dtype: raw
  default: None
  hide: part
- id: ms_orientation
  label: MS orientation (degrees)
  category: Geometry
  dtype: raw
  default: None
  hide: part
- id: travel_direction
  label: Travel direction (degrees)
  category: Geometry
  dtype: raw
  default: None
  hide: part
- id: bs_element
  label: BS element
  category: Geometry
  dtype: raw
  default: '"omni"'
  options: ['"omni"', '"3-sector"']
  option_labels: [omni, 3-sector]
  hide: part
- id: ms_element
  label: MS element
  category: Geometry
  dtype: raw
  default: '"omni"'
  options: ['"omni"', '"3-sector"']
  option_labels: [omni, 3-sector]
  hide: part
- id: delays
  label: Delays (s)
  category: Profile
  dtype: raw
  default: None
  hide: part
- id: powers
  label: Powers (dB)
  category: Profile
  dtype: raw
  default: None
  hide: part
- id: tx_correlation
  label: Transmit correlation
  category: Profile
  dtype: raw
  default: None
  hide: part
- id: rx_correlation
  label: Receive correlation
  category: Profile
  dtype: raw
  default: None
  hide: part
- id: matrices
  label: Replay file (.npy)
  category: Profile
  dtype: file_open
  default: ''
  hide: part
- id: subcarrier_spacing
  label: Replay tone spacing (Hz)
  category: Profile
  dtype: raw
  default: None
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ (link.tx if link else tx) }
- id: drop
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ (link.rx if link else rx) }
- label: h
  domain: stream
  dtype: complex
  vlen: ${ (link.rx if link else rx) * (link.tx if link else tx) }
  optional: true
  hide: ${ not (link and truth) }
- label: noise
  domain: stream
  dtype: float
  optional: true
  hide: ${ not (link and truth) }

asserts:
- ${ speed >= 0 }
- ${ drop_interval >= 0 }

templates:
  imports: from gnuradio import ulbc
  make: |-
    ulbc.mimo_channel(
        ulbc.channel_model(
            ${model},
            % if link():
            ${link}.tx, ${link}.rx,
            % else:
            ${tx}, ${rx},
            % endif
            carrier=${carrier}, speed=${speed},
            random_drops=${random_drops},
            uplink=${uplink},
            bs_spacing=${bs_spacing},
            ms_spacing=${ms_spacing},
            bs_orientation=${bs_orientation},
            ms_orientation=${ms_orientation},
            travel_direction=${travel_direction},
            bs_element=${bs_element},
            ms_element=${ms_element},
            delays=${delays},
            powers=${powers},
            tx_correlation=${tx_correlation},
            rx_correlation=${rx_correlation},
            subcarrier_spacing=${subcarrier_spacing},
            matrices=${matrices} or None),
        % if link():
        link=${link},
        % else:
        sample_rate=${sample_rate},
        % endif
        snr=${snr}, seed=${seed}, drop_interval=${drop_interval},
        input_level=${input_level})
  callbacks:
  - set_snr(${snr})
  - set_speed(${speed})

documentation: |-
  A fading MIMO channel with noise: SCM-E, EPA, EVA, ETU, a custom profile, flat
  Rayleigh, AWGN or measured matrices. With Link set to None it takes any signal.

  SNR is the mean signal power at one receive antenna over the noise power, on a used
  subcarrier. SNR and Speed can change while the flowgraph runs. Input level is the
  power of each input (on a subcarrier, for OFDM); None follows the ULBC Transmitter's
  back-off, and is otherwise 1.

  A drop is one draw of the channel. A new one starts after each Drop interval (0:
  never), and on any message to drop.

  True channel ports give the ULBC MIMO Detector perfect knowledge, when the input
  comes from the ULBC OFDM Modulator.

  Geometry is for the SCM-E models; an angle of None is drawn in each drop, except
  that the base station then faces the mean path. Profile is for the others.

file_format: 1
