title: gr-onebit
version: 0.1.0
brief: Massive MIMO receivers for one-bit ADCs
tags:
  - massive MIMO
  - one-bit ADC
  - channel estimation
  - support vector machine
  - OFDM
author:
  - The gr-onebit developers
copyright_owner:
  - The gr-onebit developers
gr_supported_version:
  - "3.10"
description: |-
  Channel estimation and data detection for a base station that sees only the signs of its samples,
  after Nguyen, Swindlehurst and Nguyen (arXiv:2003.10678), as Python blocks over a SIMD kernel.
file_format: 1
