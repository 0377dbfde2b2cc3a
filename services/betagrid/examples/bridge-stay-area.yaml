name: The stay area that each layout needs
description: >-
  The area at which the stays of the paper's bridge reach a β of 3.8, for each layout. The girder and the towers are
  not checked here.
model: bridge
random:
  cable_area: {distribution: lognormal, cov: 0.10}
  girder_dead_load: {cov: 0.10}
  live_uniform: {cov: 0.10}
  live_point: {cov: 0.10}
  tension_factor: {cov: 0.10}
  cable_strength: {cov: 0.05}
sweep:
  layout: [harp, fan, radial]
check: [cable]
solve: {for: cable_area, between: [0.02, 0.15], beta: 3.8}
