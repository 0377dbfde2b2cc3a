name: From a cone resistance to density, f and g
description: >-
  A measured q_c gives the density, and the density gives G₀, f and g (on the assumed trend). With the paper's soils,
  cavity expansion barely depends on density, so its answer is flagged as ill-conditioned. Baldi's correlation for
  clean quartz sand is shown beside it.
model: sand
inputs:
  silt_content: 10
  vertical_stress: 100
  confining_stress: 63.3  # the mean stress at rest, for G₀
  k0: 0.45
sweep:
  density_method: [cavity, baldi]
  measured_cone_resistance: [8, 9, 10, 11, 12]
keep: [density_index, initial_shear_modulus, degradation_f, degradation_g, normalised_cone_resistance]
