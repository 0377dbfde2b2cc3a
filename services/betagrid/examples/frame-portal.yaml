name: A portal frame under snow and wind
description: >-
  A pitched steel frame with a lean-to, a partly fixed foot and a hinged beam. Each member gets its own β. The sections and
  the loads are made up, and snow and wind are the greatest in 50 years.
target_beta: 3.8
model: frame
inputs:
  nodes:
    - {name: A, x: 0, y: 0, support: pinned, spring_rotation: 12000}
    - {name: B, x: 0, y: 6}
    - {name: C, x: 8, y: 7.6}
    - {name: D, x: 16, y: 6}
    - {name: E, x: 16, y: 0, support: fixed}
    - {name: F, x: 22, y: 5}
    - {name: G, x: 22, y: 0, support: pinned}
  sections:
    - {name: column, modulus: 210 GPa, area: 116 cm2, inertia: 48200 cm4, fibre: 250 mm, strength: = steel, unit_weight: 78.5}
    - {name: rafter, modulus: 210 GPa, area: 99 cm2, inertia: 33700 cm4, fibre: 225 mm, strength: = steel, unit_weight: 78.5}
    - {name: light, modulus: 210 GPa, area: 39 cm2, inertia: 3890 cm4, fibre: 120 mm, strength: = steel, unit_weight: 78.5}
  members:
    - {name: AB, from: A, to: B, section: column}
    - {name: BC, from: B, to: C, section: rafter}
    - {name: CD, from: C, to: D, section: rafter}
    - {name: ED, from: E, to: D, section: column}
    - {name: DF, from: D, to: F, section: light, hinges: both}
    - {name: GF, from: G, to: F, section: light}
  loads:
    - {name: left, member: BC, wy: = -roof - snow}
    - {name: right, member: CD, wy: = -roof - snow}
    - {name: lean_to, member: DF, wy: = -roof - snow}
    - {name: wind, member: AB, wx: = wind}
random:
  steel: {distribution: lognormal, mean: 400, cov: 0.07}
  roof: {mean: 3, cov: 0.1}
  snow: {distribution: gumbel, mean: 6, cov: 0.35}
  wind: {distribution: gumbel, mean: 3, cov: 0.3}
