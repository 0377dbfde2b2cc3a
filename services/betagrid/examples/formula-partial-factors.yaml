name: Partial factors against the load ratio
description: >-
  A member is sized for a β of 3.8 as the variable load's share of the whole goes from 0.1 to 0.9. The design point then
  gives the factor on each characteristic value. The distributions are assumed.
model: formula
random:
  resistance: {distribution: lognormal, value: 1, characteristic: 0.05, cov: 0.15}
  permanent: {value: 1, characteristic: 0.5, cov: 0.10}
  variable: {distribution: gumbel, value: 1, characteristic: 0.98, cov: 0.35}
limit_states:
  member: size * resistance - (1 - load_ratio) * permanent - load_ratio * variable
sweep:
  load_ratio: {from: 0.1, to: 0.9, count: 9}
solve: {for: size, between: [0.5, 5], beta: 3.8}
