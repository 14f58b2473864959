# A Panda reaches from above a table to beneath it.
name: reach-under-table
world: reach
robot: panda
start: [0, -0.785, 0, -2.356, 0, 1.571, 0.785]
goal: [1.505, -1.437, -1.931, -2.202, 1.993, 2.575, -0.715]
max_steps: 2000
obstacles:
  - {shape: box, center: [0.65, 0, 0.36], size: [0.54, 0.9, 0.03]}  # the top
  - {shape: box, center: [0.4, 0.43, 0.02], size: [0.04, 0.04, 0.65]}  # the legs
  - {shape: box, center: [0.4, -0.43, 0.02], size: [0.04, 0.04, 0.65]}
  - {shape: box, center: [0.9, 0.43, 0.02], size: [0.04, 0.04, 0.65]}
  - {shape: box, center: [0.9, -0.43, 0.02], size: [0.04, 0.04, 0.65]}
