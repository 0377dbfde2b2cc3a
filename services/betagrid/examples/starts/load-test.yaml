name: My pile after its load test
model: micropile
inputs: {diameter: 0.3, length: 15, load: 300}
random:
  spt_model_factor: {}
  stiffness_coefficient: {distribution: lognormal, cov: 0.5}
  load: {distribution: gumbel, cov: 0.10}
