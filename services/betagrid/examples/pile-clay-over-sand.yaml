name: A pile through clay into sand, with the methods' own error
description: >-
  Made-up ground: a firm clay by its undrained strength, over sand by its cone resistance. The study counts each
  method's error by itself, with the bias and scatter of load tests. The load is the greatest in 50 years.
target_beta: 3.8
model: micropile
inputs:
  diameter: 250 mm
  load: 250
  installation: gravity_grouted
  layers:
    - {bottom: 5, undrained_strength: 50}
    - {bottom: 11, soil: sand, cone_resistance: 8, shear_modulus: 70}
    - {bottom: 30, soil: sand, cone_resistance: 18, shear_modulus: 130}
  bar_count: 1
  bar_diameter: 40 mm
  grout_modulus: 25
  bar_yield_strength: 500
  grout_compressive_strength: 30
random:
  load: {distribution: gumbel, cov: 0.10}
  grout_compressive_strength: {distribution: lognormal, cov: 0.2}
sweep:
  length: [12, 15, 18, 21, 24]
