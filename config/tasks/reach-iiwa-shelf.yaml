# The emulated iiwa, through its bridge, reaches into the lower bay of a shelf.
name: reach-iiwa-shelf
world: reach
robot: iiwa14
driver: emulated
flaws: {joint_friction: 1.0}
start: [0, -0.4, 0, -1.5, 0, 1.2, 0]
goal: [0.804, 0.891, -0.78, -1.449, 1.689, -0.335, 1.288]
max_steps: 2000
obstacles:
  - {shape: box, center: [0.8, 0.0, 0.17], size: [0.36, 0.9, 0.03]}  # the boards
  - {shape: box, center: [0.8, 0.0, 0.55], size: [0.36, 0.9, 0.03]}
  - {shape: box, center: [0.8, 0.0, 0.93], size: [0.36, 0.9, 0.03]}
  - {shape: box, center: [0.8, 0.45, 0.55], size: [0.36, 0.03, 0.76]}  # the sides
  - {shape: box, center: [0.8, -0.45, 0.55], size: [0.36, 0.03, 0.76]}
  - {shape: box, center: [0.995, 0.0, 0.55], size: [0.03, 0.9, 0.76]}  # the back
