name: The stay area that each layout needs
description: >-
  The area of the stays at which the whole bridge reaches a β of 3.8, for each layout. Where another part governs, no
  area is enough, and the result says so.
model: bridge
random:
  cable_modulus: {cov: 0.10}
  girder_area: {cov: 0.10}
  tower_area: {cov: 0.10}
  cable_area: {cov: 0.10}
  girder_inertia: {cov: 0.10}
  tower_inertia: {cov: 0.10}
  girder_dead_load: {cov: 0.10}
  live_uniform: {cov: 0.10}
  live_point: {cov: 0.10}
  tension_factor: {cov: 0.10}
  steel_strength: {cov: 0.05}
  cable_strength: {cov: 0.05}
sweep:
  layout: [harp, fan, radial]
solve: {for: cable_area, between: [0.01, 0.15], beta: 3.8}
analysis: {method: form}
