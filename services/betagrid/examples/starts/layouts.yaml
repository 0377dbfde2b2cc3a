name: Harp, fan and radial stays compared
model: bridge
inputs: {cable_area: 0.04, girder_fibre: 2, tower_fibre: 2.5, stayed_share: 0.8}
random:
  girder_dead_load: {cov: 0.10}
  live_uniform: {distribution: gumbel, cov: 0.10}
  tension_factor: {cov: 0.10}
  steel_strength: {distribution: lognormal, cov: 0.05}
  cable_strength: {distribution: lognormal, cov: 0.05}
sweep:
  layout: [harp, fan, radial]
