id: ulbc_mimo_detector
label: ULBC MIMO Detector
category: '[ULBC]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: ulbc_link_config_0
- id: tx
  label: Streams
  dtype: int
  default: '4'
  hide: ${ 'all' if link else 'none' }
- id: rx
  label: Receive antennas
  dtype: int
  default: '4'
  hide: ${ 'all' if link else 'none' }
- id: modulation
  label: Modulation
  dtype: string
  default: '"16qam"'
  options: ['"qpsk"', '"16qam"', '"64qam"', '"256qam"']
  option_labels: [qpsk, 16qam, 64qam, 256qam]
  hide: ${ 'all' if link else 'none' }
- id: algorithm
  label: Algorithm
  dtype: string
  default: '"ulbc"'
  options: ['"ulbc"', '"ulbc-paper"', '"qrdm"', '"sphere"', '"babai"', '"ml"', '"zf"', '"mmse"', '"qrdm-adaptive"',
    '"qrdm-feedback"', '"mmse-pic"', '"ep"', '"lord"']
  option_labels: [ulbc, ulbc-paper, qrdm, sphere, babai, ml, zf, mmse, qrdm-adaptive, qrdm-feedback,
    mmse-pic, ep, lord]
- id: soft
  label: Soft output
  dtype: bool
  default: 'True'
- id: priors
  label: Prior input
  dtype: bool
  default: 'False'
  hide: part
- id: m
  label: M
  dtype: raw
  default: None
  hide: part
- id: ordering
  label: Ordering
  dtype: string
  default: '"sorted"'
  options: ['"sorted"', '"unsorted"', '"mmse"']
  option_labels: [sorted, unsorted, mmse]
  hide: part
- id: llr_clip
  label: LLR clip
  dtype: raw
  default: None
  hide: part
- id: noise_variance
  label: Noise variance
  dtype: raw
  default: None
  hide: part
- id: threshold
  label: Threshold X
  dtype: real
  default: '4.0'
  hide: ${ 'part' if 'adaptive' in algorithm.lower() or threshold != 4 else 'all' }
- id: node_budget
  label: Node budget
  dtype: raw
  default: None
  hide: ${ 'part' if 'sphere' in algorithm.lower() or node_budget is not None else 'all' }
- id: check
  label: Settings
  dtype: ${ ulbc.companion.check_detector(locals()) if 'ulbc' in locals() else 'raw' }
  default: ''
  hide: all

inputs:
- label: r
  domain: stream
  dtype: complex
  vlen: ${ (link.rx if link else rx) }
- label: h
  domain: stream
  dtype: complex
  vlen: ${ (link.rx if link else rx) * (link.streams if link else tx) }
- label: noise
  domain: stream
  dtype: float
  optional: ${ not priors }
- label: prior
  domain: stream
  dtype: float
  vlen: '${ link.bits_per_vector if link else tx * ulbc.ulbc_python.bits_per_symbol(modulation) }'
  optional: true
  hide: ${ priors is False }

outputs:
- label: symbols
  domain: stream
  dtype: complex
  vlen: ${ (link.streams if link else tx) }
- label: llr
  domain: stream
  dtype: float
  vlen: '${ link.bits_per_vector if link else tx * ulbc.ulbc_python.bits_per_symbol(modulation) }'
  optional: true
- label: nodes
  domain: stream
  dtype: int
  optional: true

asserts:
- ${ link or 1 <= tx <= min(rx, 8) and rx <= 16 }

templates:
  imports: from gnuradio import ulbc
  make: |-
    ulbc.mimo_detector(
        % if link():
        ${link},
        % else:
        tx=${tx}, rx=${rx}, modulation=${modulation},
        % endif
        algorithm=${algorithm}, soft=${soft}, m=${m}, ordering=${ordering},
        llr_clip=${llr_clip}, noise_variance=${noise_variance},
        threshold=${threshold}, node_budget=${node_budget})
  callbacks:
  - set_algorithm(${algorithm})
  - set_m(${m})
  - set_noise_variance(${noise_variance})

documentation: |-
  A MIMO detector or equalizer: ULBC QRD-M, QRD-M (K-best), sphere decoder, ML, ZF or
  MMSE. Soft output is log-likelihood ratios (LLRs), ln P(1)/P(0).

  Finds the symbols x in r = h x + noise. With Link set to None it works on another
  receiver's vectors; h is rx x streams, row by row.

  Soft output, mmse and qrdm-adaptive need the noise input, or else a Noise variance.
  Without Soft output the LLRs are +1 or -1. Send symbols to a Null Sink if only llr
  is wanted.

  Prior input adds a port for a priori LLRs, and makes the llr output extrinsic. It is for
  ulbc, qrdm, lord, sphere, ml, mmse-pic and ep, and needs the noise input.

  M: the survivors; one number, or a list with one for each level, of which a stream has
  two. None suits the modulation. For lord, M is the number of roots. M and Algorithm can
  change while the flowgraph runs.

  Threshold X is for qrdm-adaptive. Node budget makes sphere give up on a vector, so
  that it cannot stall the stream.

  A vector with a NaN or an infinity gives zeros, and is counted in counts().erased.

file_format: 1
