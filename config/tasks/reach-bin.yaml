# A Panda reaches over the wall of a deep bin beside it, down to its floor.
name: reach-bin
world: reach
robot: panda
start: [0, -0.785, 0, -2.356, 0, 1.571, 0.785]
goal: [0.99, 0.719, 0.427, -1.879, -0.373, 2.189, -1.581]
max_steps: 2000
obstacles:
  - {shape: box, center: [0.1, 0.55, -0.065], size: [0.44, 0.44, 0.03]}  # the floor
  - {shape: box, center: [0.1, 0.33, 0.16], size: [0.44, 0.03, 0.42]}  # the walls
  - {shape: box, center: [0.1, 0.77, 0.16], size: [0.44, 0.03, 0.42]}
  - {shape: box, center: [-0.12, 0.55, 0.16], size: [0.03, 0.44, 0.42]}
  - {shape: box, center: [0.32, 0.55, 0.16], size: [0.03, 0.44, 0.42]}
