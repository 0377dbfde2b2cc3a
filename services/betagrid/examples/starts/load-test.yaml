name: My pile after its load test
model: micropile
inputs: {diameter: 0.3, length: 15, load: 300}
random:
  # Assumed, and wide: a rule that misses a pile's stiffness must not be made to miss its capacity too.
  stiffness_coefficient: {distribution: lognormal, cov: 1}
  load: {distribution: gumbel, cov: 0.10}
