format: 1
name: cart
state: [x, y, yaw, force_x, force_y]
action_low: [-1, -1]
action_high: [1, 1]
position_size: 2
angles: [yaw]
forces: [force_x, force_y]
resolution: [0.001, 0.001, 0.002, 0.5, 0.5]
distance_weights: {x: 1, y: 1, yaw: 0.1}
similarity_entries: [0, 1]
drive_entries: [0, 1]
goal_weight: 2
effort_weight: 0.02
