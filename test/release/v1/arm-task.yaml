format: 1
name: arm fixture
world: arm
start: [0.58, -0.02]
goal: [0.61, -0.03]
hole_error: 0.003
max_steps: 50
