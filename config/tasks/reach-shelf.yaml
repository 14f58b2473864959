# A Panda reaches into the lower bay of a shelf.
name: reach-shelf
world: reach
robot: panda
start: [0, -0.785, 0, -2.356, 0, 1.571, 0.785]
goal: [0.746, 0.665, -0.423, -2.088, -2.44, 1.809, 1.656]
max_steps: 2000
obstacles:
  - {shape: box, center: [0.66, 0.0, 0.05], size: [0.36, 0.8, 0.03]}  # the boards
  - {shape: box, center: [0.66, 0.0, 0.38], size: [0.36, 0.8, 0.03]}
  - {shape: box, center: [0.66, 0.0, 0.71], size: [0.36, 0.8, 0.03]}
  - {shape: box, center: [0.66, 0.4, 0.38], size: [0.36, 0.03, 0.66]}  # the sides
  - {shape: box, center: [0.66, -0.4, 0.38], size: [0.36, 0.03, 0.66]}
  - {shape: box, center: [0.855, 0.0, 0.38], size: [0.03, 0.8, 0.66]}  # the back
