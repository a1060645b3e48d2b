id: ulbc_synchroniser
label: ULBC Synchronizer
category: '[ULBC]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: ulbc_link_config_0

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ getattr(link, 'rx', 16) }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ getattr(link, 'rx', 16) }

templates:
  imports: from gnuradio import ulbc
  make: ulbc.synchroniser(${link})

documentation: |-
  Finds bursts, corrects timing, the carrier frequency offset (CFO) and DC, with a
  Schmidl-Cox correlator and the pilots, and gives the grids of their
  subframes for the ULBC Channel Estimator. Bursts whose format, streams, modulation or
  rate are not the link's are skipped. The ULBC PDU Assembler ends such a chain.

file_format: 1
