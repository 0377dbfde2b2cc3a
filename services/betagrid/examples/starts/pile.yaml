name: My pile
model: micropile
inputs: {diameter: 0.3, length: 15, load: 300}
random:
  spt_model_factor: {}
  load: {distribution: gumbel, cov: 0.10}
