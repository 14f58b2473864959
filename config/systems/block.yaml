# A square block, pushed on one face. An action is where on the face, how far, and at what angle.
format: 1
name: block
state: [x, y, yaw, force_x, force_y]
angles: [yaw]
forces: [force_x, force_y]
resolution: [0.0005, 0.0005, 0.002, 0.5, 0.5]
action_low: [-1, 0, -1]
action_high: [1, 1, 1]
distance_weights: {x: 1, y: 1, yaw: 0.1225}  # the block's radius of gyration
similarity_entries: [0, 2]
drive_entries: [1]
goal_weight: 10
effort_weight: 0.01
