id: ulbc_mimo_channel
label: ULBC MIMO Fading Channel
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
  dtype: raw
  default: 30.72e6
  hide: ${ 'all' if link else 'none' }
- id: model
  label: Model
  dtype: string
  default: '"scme-suburban"'
  options: ['"scme-suburban"', '"scme-urban-macro"', '"scme-urban-macro-15"', '"scme-urban-micro"',
    '"tdl-a"', '"tdl-b"', '"tdl-c"', '"tdl-d"', '"tdl-e"', '"cdl-a"', '"cdl-b"', '"cdl-c"',
    '"cdl-d"', '"cdl-e"', '"epa"', '"eva"', '"etu"', '"custom"', '"rayleigh-flat"', '"awgn"',
    '"replay"']
  option_labels: [scme-suburban, scme-urban-macro, scme-urban-macro-15, scme-urban-micro, tdl-a,
    tdl-b, tdl-c, tdl-d, tdl-e, cdl-a, cdl-b, cdl-c, cdl-d, cdl-e, epa, eva, etu, custom,
    rayleigh-flat, awgn, replay]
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
  dtype: raw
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
  hide: ${ 'part' if link or truth else 'all' }
- id: random_drops
  label: Random drops
  category: Geometry
  dtype: bool
  default: 'False'
  hide: ${ 'all' if not random_drops and model[:3].lower() not in 'scm' else 'part' }
- id: uplink
  label: Uplink
  category: Geometry
  dtype: bool
  default: 'False'
  hide: ${ 'all' if not uplink and model[:3].lower() not in 'scm cdl' else 'part' }
- id: bs_spacing
  label: BS spacing (wavelengths)
  category: Geometry
  dtype: raw
  default: None
  hide: ${ 'all' if bs_spacing in (None, 10) and model[:3].lower() not in 'scm cdl' else 'part' }
- id: ms_spacing
  label: MS spacing (wavelengths)
  category: Geometry
  dtype: real
  default: '0.5'
  hide: ${ 'all' if ms_spacing == 0.5 and model[:3].lower() not in 'scm cdl' else 'part' }
- id: bs_orientation
  label: BS orientation (degrees)
  category: Geometry
  dtype: raw
  default: None
  hide: ${ 'all' if bs_orientation is None and model[:3].lower() not in 'scm cdl' else 'part' }
- id: ms_orientation
  label: MS orientation (degrees)
  category: Geometry
  dtype: raw
  default: None
  hide: ${ 'all' if ms_orientation is None and model[:3].lower() not in 'scm cdl' else 'part' }
- id: travel_direction
  label: Travel direction (degrees)
  category: Geometry
  dtype: raw
  default: None
  hide: ${ 'all' if travel_direction is None and model[:3].lower() not in 'scm cdl' else 'part' }
- id: bs_element
  label: BS element
  category: Geometry
  dtype: string
  default: '"omni"'
  options: ['"omni"', '"3-sector"', '"tr38901"']
  option_labels: [omni, 3-sector, tr38901]
  hide: ${ 'all' if bs_element == 'omni' and model[:3].lower() not in 'scm cdl' else 'part' }
- id: ms_element
  label: MS element
  category: Geometry
  dtype: string
  default: '"omni"'
  options: ['"omni"', '"3-sector"', '"tr38901"']
  option_labels: [omni, 3-sector, tr38901]
  hide: ${ 'all' if ms_element == 'omni' and model[:3].lower() not in 'scm cdl' else 'part' }
- id: bs_rows
  label: BS rows
  category: Geometry
  dtype: int
  default: '1'
  hide: ${ 'all' if bs_rows == 1 and model[:3].lower() not in 'cdl' else 'part' }
- id: ms_rows
  label: MS rows
  category: Geometry
  dtype: int
  default: '1'
  hide: ${ 'all' if ms_rows == 1 and model[:3].lower() not in 'cdl' else 'part' }
- id: vertical_spacing
  label: Row spacing (wavelengths)
  category: Geometry
  dtype: real
  default: '0.5'
  hide: ${ 'all' if vertical_spacing == 0.5 and model[:3].lower() not in 'cdl' else 'part' }
- id: bs_polarisation
  label: BS polarisation
  category: Geometry
  dtype: string
  default: '"single"'
  options: ['"single"', '"cross"', '"vh"']
  option_labels: [single, cross, vh]
  hide: ${ 'all' if bs_polarisation == 'single' and model[:3].lower() not in 'cdl' else 'part' }
- id: ms_polarisation
  label: MS polarisation
  category: Geometry
  dtype: string
  default: '"single"'
  options: ['"single"', '"cross"', '"vh"']
  option_labels: [single, cross, vh]
  hide: ${ 'all' if ms_polarisation == 'single' and model[:3].lower() not in 'cdl' else 'part' }
- id: delay_spread
  label: Delay spread (s)
  category: Profile
  dtype: raw
  default: None
  hide: ${ 'all' if delay_spread is None and model[:3].lower() not in 'tdl cdl' else 'part' }
- id: delays
  label: Delays (s)
  category: Profile
  dtype: raw
  default: None
  hide: ${ 'all' if delays is None and model[:3].lower() not in 'cus scm' else 'part' }
- id: powers
  label: Powers (dB)
  category: Profile
  dtype: raw
  default: None
  hide: ${ 'all' if powers is None and model[:3].lower() not in 'cus scm' else 'part' }
- id: tx_correlation
  label: Transmit correlation
  category: Profile
  dtype: raw
  default: None
  hide: ${ 'all' if tx_correlation is None and model[:3].lower() not in 'epa eva etu cus ray tdl' else 'part' }
- id: rx_correlation
  label: Receive correlation
  category: Profile
  dtype: raw
  default: None
  hide: ${ 'all' if rx_correlation is None and model[:3].lower() not in 'epa eva etu cus ray tdl' else 'part' }
- id: matrices
  label: Replay file
  category: Profile
  dtype: file_open
  default: ''
  hide: ${ 'all' if not matrices and model[:3].lower() not in 'rep' else 'part' }
- id: subcarrier_spacing
  label: Replay tone spacing (Hz)
  category: Profile
  dtype: raw
  default: None
  hide: ${ 'all' if subcarrier_spacing is None and model[:3].lower() not in 'rep' else 'part' }
- id: axes
  label: Replay axes
  category: Profile
  dtype: string
  default: ''
  hide: ${ 'all' if not axes and model[:3].lower() not in 'rep' else 'part' }
- id: normalise
  label: Normalise replay
  category: Profile
  dtype: bool
  default: 'False'
  hide: ${ 'all' if not normalise and model[:3].lower() not in 'rep' else 'part' }
- id: check
  label: Settings
  dtype: ${ ulbc.companion.check_channel(locals()) if 'ulbc' in locals() else 'raw' }
  default: ''
  hide: all

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ getattr(link, 'tx', tx if tx in range(1, 17) else 16) }
- id: drop
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ getattr(link, 'rx', rx if rx in range(1, 17) else 16) }
- label: h
  domain: stream
  dtype: complex
  vlen: ${ (link.rx if link else rx) * (link.streams if link else tx) }
  optional: true
  hide: ${ truth is False }
- label: noise
  domain: stream
  dtype: float
  optional: true
  hide: ${ truth is False }

asserts:
- ${ speed >= 0 }
- ${ drop_interval >= 0 }

# GRC evaluates 2.4G, but would write it into the program as it stands.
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
            carrier=${carrier() if carrier.strip('(-)')[:-1].replace('.', '').isdigit() else carrier}, speed=${speed},
            random_drops=${random_drops},
            uplink=${uplink},
            bs_spacing=${bs_spacing},
            ms_spacing=${ms_spacing},
            bs_orientation=${bs_orientation},
            ms_orientation=${ms_orientation},
            travel_direction=${travel_direction},
            bs_element=${bs_element},
            ms_element=${ms_element},
            bs_rows=${bs_rows},
            ms_rows=${ms_rows},
            vertical_spacing=${vertical_spacing},
            bs_polarisation=${bs_polarisation},
            ms_polarisation=${ms_polarisation},
            delay_spread=${delay_spread() if delay_spread.strip('(-)')[:-1].replace('.', '').isdigit() else delay_spread},
            delays=${delays},
            powers=${powers},
            tx_correlation=${tx_correlation},
            rx_correlation=${rx_correlation},
            subcarrier_spacing=${subcarrier_spacing() if subcarrier_spacing.strip('(-)')[:-1].replace('.', '').isdigit() else subcarrier_spacing},
            axes=${axes} or None, normalise=${normalise},
            matrices=${matrices} or None),
        % if link():
        link=${link},
        % else:
        sample_rate=${sample_rate() if sample_rate.strip('(-)')[:-1].replace('.', '').isdigit() else sample_rate},
        % endif
        snr=${snr}, seed=${seed}, drop_interval=${drop_interval() if drop_interval.strip('(-)')[:-1].replace('.', '').isdigit() else drop_interval},
        input_level=${input_level})
  callbacks:
  - set_snr(${snr})
  - set_speed(${speed})

documentation: |-
  A fading MIMO channel with noise: SCM-E, TR 38.901's TDL and CDL, EPA, EVA, ETU, a
  custom profile, flat Rayleigh, AWGN, or measured matrices from a .npy, .npz or .mat file.
  With Link set to None it takes any signal.

  SNR is the mean signal power at one receive antenna over the noise power, on a used
  subcarrier. SNR and Speed can change while the flowgraph runs. Input level is the
  power of each input (on a subcarrier, for OFDM); None follows the ULBC Transmitter's
  back-off, and is otherwise 1.

  A drop is one draw of the channel. A new one starts after each Drop interval (0:
  never), and on any message to drop.

  True channel ports give the ULBC MIMO Detector perfect knowledge, when the input
  comes from the ULBC OFDM Modulator. h is rx x streams.

  The Geometry and Profile tabs show the fields of the chosen model, and any other that is
  not at its default. None takes the model's own value.

file_format: 1
