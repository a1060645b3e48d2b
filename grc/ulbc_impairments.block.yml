id: ulbc_impairments
label: ULBC Impairments
category: '[ULBC]'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: ulbc_link_config_0.rx
- id: sample_rate
  label: Sample rate
  dtype: raw
  default: ulbc_link_config_0.sample_rate
- id: carrier_offset
  label: CFO (Hz)
  dtype: real
  default: '0'
- id: clock_offset
  label: SFO (ppm)
  dtype: real
  default: '0'
- id: linewidth
  label: Linewidth (Hz)
  dtype: real
  default: '0'
  hide: part
- id: gains
  label: Gains (dB)
  dtype: raw
  default: '0'
  hide: part
- id: phases
  label: Phases (degrees)
  dtype: raw
  default: '0'
  hide: part
- id: iq_gain
  label: IQ gain (dB)
  dtype: real
  default: '0'
  hide: part
- id: iq_phase
  label: IQ phase (degrees)
  dtype: real
  default: '0'
  hide: part
- id: dc
  label: DC
  dtype: complex
  default: '0'
- id: bits
  label: 'Bits (0: exact)'
  dtype: int
  default: '0'
- id: saturation
  label: Saturation (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if saturation is None else 'none' }
- id: smoothness
  label: Its smoothness
  dtype: real
  default: '2'
  hide: ${ 'all' if saturation is None else 'part' }
- id: loss_interval
  label: Loss interval (samples)
  dtype: int
  default: '0'
  hide: part
- id: loss_length
  label: Loss length (samples)
  dtype: int
  default: '0'
  hide: part
- id: interferer_level
  label: Interferer (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if interferer_level is None else 'none' }
- id: interferer_frequency
  label: Its frequency (Hz)
  dtype: real
  default: '0'
  hide: ${ 'all' if interferer_level is None else 'none' }
- id: interferer_bandwidth
  label: Its bandwidth (Hz)
  dtype: real
  default: '0'
  hide: ${ 'all' if interferer_level is None else 'part' }
- id: interferer_duty
  label: Its duty
  dtype: real
  default: '1'
  hide: ${ 'all' if interferer_level is None else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: check
  label: Settings
  dtype: ${ ulbc.companion.check_impairments(locals()) if 'ulbc' in locals() else 'raw' }
  default: ''
  hide: all

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ antennas if antennas in range(1, 17) else 16 }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ antennas if antennas in range(1, 17) else 16 }

asserts:
- ${ 1 <= antennas <= 16 }
- ${ 0 <= bits <= 24 }

# GRC evaluates 2.4G, but would write it into the program as it stands.
templates:
  imports: from gnuradio import ulbc
  make: |-
    ulbc.impairments(
        antennas=${antennas},
        sample_rate=${sample_rate() if sample_rate.strip('(-)')[:-1].replace('.', '').isdigit() else sample_rate},
        carrier_offset=${carrier_offset() if carrier_offset.strip('(-)')[:-1].replace('.', '').isdigit() else carrier_offset},
        clock_offset=${clock_offset},
        linewidth=${linewidth() if linewidth.strip('(-)')[:-1].replace('.', '').isdigit() else linewidth},
        gains=${gains},
        phases=${phases},
        iq_gain=${iq_gain},
        iq_phase=${iq_phase},
        dc=${dc},
        bits=${bits},
        saturation=${saturation},
        smoothness=${smoothness},
        loss_interval=${loss_interval},
        loss_length=${loss_length},
    % if str(interferer_level) != "None":
        interferer=ulbc.interferer(${interferer_level}, ${interferer_frequency() if interferer_frequency.strip('(-)')[:-1].replace('.', '').isdigit() else interferer_frequency},
                                   ${interferer_bandwidth() if interferer_bandwidth.strip('(-)')[:-1].replace('.', '').isdigit() else interferer_bandwidth}, ${interferer_duty}),
    % endif
        seed=${seed})
  callbacks:
  - set_carrier_offset(${carrier_offset() if carrier_offset.strip('(-)')[:-1].replace('.', '').isdigit() else carrier_offset})
  - set_clock_offset(${clock_offset})

documentation: |-
  What two real radios do to a signal. All chains share one clock and one oscillator,
  whose phase noise is a random walk with this Linewidth. Gains and Phases are one
  number, or a list with one for each chain. DC and Bits are relative to a full scale
  of 1.

  Saturation is the level, relative to full scale, at which an amplifier on each input
  saturates, or None. It follows Rapp's model. For the transmitter's amplifier, put this
  block before the channel: a signal at a back-off of 14 dB is 6 dB under a Saturation of -8.

  Interferer is a level relative to full scale, or None. With a bandwidth of 0 it is a
  tone, and otherwise Gaussian noise. Its duty is the share of each millisecond that it is on.

  After each Loss interval, Loss length samples are lost, and the next has an rx_time
  tag as after an overflow in UHD. Other tags do not pass.

  The carrier frequency offset (CFO) and the sampling frequency offset (SFO)
  can change while the flowgraph runs.

file_format: 1
