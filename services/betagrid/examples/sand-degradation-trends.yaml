name: f and g against density and cone resistance
description: >-
  The form of figures 5 and 6 of Lee, Kim and Lee: plot f and g against relative density, or against normalised cone
  resistance, by silt content. These lines are an assumed trend inside the paper's ranges,
  and not its data. Give your own lines as `trends` to replace it.
model: sand
sweep:
  silt_content: [0, 5, 10, 15, 20]
  relative_density: {from: 30, to: 70, count: 9}
  confining_stress: [100, 300]
keep: [degradation_f, degradation_g, cone_resistance, normalised_cone_resistance]
