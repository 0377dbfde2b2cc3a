name: My bridge
model: bridge
random:
  cable_area: {distribution: lognormal, cov: 0.05}
  cable_strength: {distribution: lognormal, cov: 0.05}
  steel_strength: {distribution: lognormal, cov: 0.05}
  girder_dead_load: {cov: 0.10}
  live_uniform: {distribution: gumbel, cov: 0.10, renews: 1}
life: {until: 50}
