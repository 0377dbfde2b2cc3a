name: Partial factors against the load ratio
description: >-
  A member is sized for a β of 3.8 over 50 years, as the variable load's share of the whole goes from 0.1 to 0.9. That load
  is the worst of one year, and its characteristic value has a return period of 50 years. The design point then gives the factor
  on each characteristic value. The distributions are assumed.
model: formula
random:
  resistance: {distribution: lognormal, value: 1, characteristic: 0.05, cov: 0.15}
  permanent: {value: 1, characteristic: 0.5, cov: 0.10}
  variable: {distribution: gumbel, value: 1, return_period: 50, cov: 0.35, maximum_of: 50}
limit_states:
  member: size * resistance - (1 - load_ratio) * permanent - load_ratio * variable
sweep:
  load_ratio: {from: 0.1, to: 0.9, count: 9}
solve: {for: size, between: [0.5, 5], beta: 3.8}
