id: ulbc_qam_demapper
label: ULBC QAM Demapper
category: '[ULBC]'
flags: [python]

parameters:
- id: modulation
  label: Modulation
  dtype: string
  default: ulbc_link_config_0.modulation
  options: [ulbc_link_config_0.modulation, '"qpsk"', '"16qam"', '"64qam"', '"256qam"']
  option_labels: [ulbc_link_config_0.modulation, qpsk, 16qam, 64qam, 256qam]
- id: noise_variance
  label: Noise variance
  dtype: real
  default: '1'
- id: soft
  label: Soft
  dtype: bool
  default: 'True'
- id: vlen
  label: Vector length
  dtype: int
  default: '1'
  hide: part
- id: check
  label: Settings
  dtype: ${ ulbc.companion.check_modulation(locals()) if 'ulbc' in locals() else 'raw' }
  default: ''
  hide: all

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ vlen }

outputs:
- label: llr
  domain: stream
  dtype: float
  vlen: '${ vlen * ulbc.ulbc_python.bits_per_symbol(modulation) }'

asserts:
- ${ noise_variance >= 0 }

templates:
  imports: from gnuradio import ulbc
  make: |-
    ulbc.qam_demapper(
        modulation=${modulation},
        noise_variance=${noise_variance},
        soft=${soft},
        vlen=${vlen})
  callbacks:
  - set_noise_variance(${noise_variance})

documentation: |-
  Gives the LLRs of QAM symbols, ln P(1)/P(0): max-log if Soft, and +1 or -1 if not.
  The ULBC MIMO Detector has its own, better, LLR output.

file_format: 1
