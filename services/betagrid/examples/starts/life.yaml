name: How long my bridge will last
description: >-
  A sample bridge that has stood for 40 years. Its stays have been losing steel since their protection failed. That age,
  the rate of corrosion and every scatter are assumed. The annual target is the JCSS Probabilistic Model Code's for
  large consequences and a large cost of safety measures.
model: bridge
inputs:
  cable_area: 0.055
  girder_fibre: 1.2
  tower_fibre: 1.5
  stayed_share: 0.8
  protected_years: 20  # assumed
  stay_loss: = 1 - exp(-corrosion_rate * max(age - protected_years, 0))
random:
  corrosion_rate: {distribution: lognormal, mean: 0.003, cov: 0.4}  # assumed: the share of the steel lost in a year
  cable_strength: {distribution: lognormal, cov: 0.05}
  steel_strength: {distribution: lognormal, cov: 0.05}
  girder_dead_load: {cov: 0.10}
  live_uniform: {distribution: gumbel, cov: 0.10, renews: 1}
life: {survived: 40, until: 100, annual_beta: 3.7}
