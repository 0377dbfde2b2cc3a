name: My pile
model: micropile
inputs: {diameter: 0.3, length: 15, load: 300}
random:
  load: {distribution: gumbel, cov: 0.10, renews: 1}
life: {until: 50}
