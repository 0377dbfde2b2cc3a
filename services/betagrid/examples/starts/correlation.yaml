name: A bridge against correlation cases
model: bridge
inputs: {cable_area: 0.04, girder_fibre: 2, tower_fibre: 2.5, stayed_share: 0.8}
random:
  girder_dead_load: {cov: 0.10}
  live_uniform: {distribution: gumbel, cov: 0.10}
  tension_factor: {cov: 0.10}
  steel_strength: {distribution: lognormal, cov: 0.05}
  cable_strength: {distribution: lognormal, cov: 0.05}
sweep:
  correlation:
    case 1: []
    case 2: [[tension_factor, girder_dead_load, 0.25]]
    case 3: [[tension_factor, live_uniform, 0.25]]
    case 4: [[girder_dead_load, live_uniform, 0.25]]
    case 5: [[tension_factor, girder_dead_load, 0.75]]
    case 6: [[tension_factor, live_uniform, 0.75]]
    case 7: [[girder_dead_load, live_uniform, 0.75]]
