# The nodes' parameters for a reach task on the iiwa or its emulator, in the place of robot.yaml.
# docs/robot.md explains them, and the checks to make before the first run.

/**/iiwa_bridge:
  ros__parameters:
    arm:
      joint_stiffness: [50.0, 50.0, 50.0, 50.0, 50.0, 50.0, 50.0]  # must equal the driver's
      torque_sign: 1
    evidence: {joint_touch: 0.5}  # Nm; keep it above three times the noise of a torque
    limits:
      speed: 0.08  # m/s, of the arm's fastest point
      force: 25.0  # N: the most that the torques may mean, anywhere along the arm; mostly half of it
      fault_force: 30.0  # N: the least that they may mean
      # All that the tip can reach above its mounting. Make it your fixture and little else.
      workspace_low: [-1.1, -1.1, 0.02]
      workspace_high: [1.1, 1.1, 1.5]

/**/sensing:
  ros__parameters:
    max_age: 1.0  # s
