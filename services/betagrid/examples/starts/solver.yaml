name: My own solver
model: external
