name: Two hangers, fifty years of traffic and an accident
description: >-
  A deck panel hangs from two bars, in kN, mm and MPa. It falls if both bars yield, or if the anchorage that they share
  fails. The steel is known by its characteristic strength, and the anchorage from eight tests. In any year a vehicle may
  strike the panel.
target_beta: 3.8
model: formula
inputs:
  area: = pi / 4 * diameter**2
random:
  left_strength: {distribution: lognormal, characteristic: 0.05, value: 355, cov: 0.07}
  right_strength: {distribution: lognormal, characteristic: 0.05, value: 355, cov: 0.07}
  anchorage_capacity: {distribution: lognormal, data: [1180, 1260, 1215, 1140, 1305, 1235, 1195, 1270]}
  permanent: {mean: 220, cov: 0.08}
  traffic: {distribution: gumbel, mean: 160, cov: 0.15, maximum_of: 50}
  impact: {distribution: lognormal, mean: 200, cov: 0.3, occurs: 1e-4, maximum_of: 50}
sweep:
  diameter: [32, 36, 40, 45]
outputs:
  load: permanent + traffic + impact
limit_states:
  left: left_strength - 1000 * load / 2 / area
  right: right_strength - 1000 * load / 2 / area
  anchorage: anchorage_capacity - load
  fall: min(max(left, right), anchorage)
check: [fall]
seed: 1
