name: The 23-bar truss
description: >-
  A public benchmark: the chance that a 24 m truss sags by over 12 cm, with random stiffnesses and six random loads. It
  is about 0.0015.
model: frame
inputs:
  theory: linear
  nodes:
    - {name: B0, x: 0, y: 0, support: pinned}
    - {name: B1, x: 4, y: 0}
    - {name: B2, x: 8, y: 0}
    - {name: B3, x: 12, y: 0}
    - {name: B4, x: 16, y: 0}
    - {name: B5, x: 20, y: 0}
    - {name: B6, x: 24, y: 0, support: roller}
    - {name: T1, x: 2, y: 2}
    - {name: T2, x: 6, y: 2}
    - {name: T3, x: 10, y: 2}
    - {name: T4, x: 14, y: 2}
    - {name: T5, x: 18, y: 2}
    - {name: T6, x: 22, y: 2}
  sections:
    - {name: chord, modulus: 210 GPa, area: 20 cm2}
    - {name: diagonal, modulus: 210 GPa, area: 10 cm2}
  members:
    - {name: B0B1, from: B0, to: B1, section: chord, kind: bar}
    - {name: B1B2, from: B1, to: B2, section: chord, kind: bar}
    - {name: B2B3, from: B2, to: B3, section: chord, kind: bar}
    - {name: B3B4, from: B3, to: B4, section: chord, kind: bar}
    - {name: B4B5, from: B4, to: B5, section: chord, kind: bar}
    - {name: B5B6, from: B5, to: B6, section: chord, kind: bar}
    - {name: T1T2, from: T1, to: T2, section: chord, kind: bar}
    - {name: T2T3, from: T2, to: T3, section: chord, kind: bar}
    - {name: T3T4, from: T3, to: T4, section: chord, kind: bar}
    - {name: T4T5, from: T4, to: T5, section: chord, kind: bar}
    - {name: T5T6, from: T5, to: T6, section: chord, kind: bar}
    - {name: B0T1, from: B0, to: T1, section: diagonal, kind: bar}
    - {name: T1B1, from: T1, to: B1, section: diagonal, kind: bar}
    - {name: B1T2, from: B1, to: T2, section: diagonal, kind: bar}
    - {name: T2B2, from: T2, to: B2, section: diagonal, kind: bar}
    - {name: B2T3, from: B2, to: T3, section: diagonal, kind: bar}
    - {name: T3B3, from: T3, to: B3, section: diagonal, kind: bar}
    - {name: B3T4, from: B3, to: T4, section: diagonal, kind: bar}
    - {name: T4B4, from: T4, to: B4, section: diagonal, kind: bar}
    - {name: B4T5, from: B4, to: T5, section: diagonal, kind: bar}
    - {name: T5B5, from: T5, to: B5, section: diagonal, kind: bar}
    - {name: B5T6, from: B5, to: T6, section: diagonal, kind: bar}
    - {name: T6B6, from: T6, to: B6, section: diagonal, kind: bar}
  loads:
    - {name: P1, node: T1, fy: = -P1}
    - {name: P2, node: T2, fy: = -P2}
    - {name: P3, node: T3, fy: = -P3}
    - {name: P4, node: T4, fy: = -P4}
    - {name: P5, node: T5, fy: = -P5}
    - {name: P6, node: T6, fy: = -P6}
random:
  sections.chord.modulus: {distribution: lognormal, cov: 0.1}
  sections.chord.area: {distribution: lognormal, cov: 0.1}
  sections.diagonal.modulus: {distribution: lognormal, cov: 0.1}
  sections.diagonal.area: {distribution: lognormal, cov: 0.1}
  P1: {distribution: gumbel, mean: 50, std: 7.5}
  P2: {distribution: gumbel, mean: 50, std: 7.5}
  P3: {distribution: gumbel, mean: 50, std: 7.5}
  P4: {distribution: gumbel, mean: 50, std: 7.5}
  P5: {distribution: gumbel, mean: 50, std: 7.5}
  P6: {distribution: gumbel, mean: 50, std: 7.5}
limit_states:
  sag: 0.12 + nodes.B3.uy
