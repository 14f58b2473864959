# The nodes' parameters under robot.launch.py, and for an arm task under `tampc run --ros`.
# docs/robot.md explains them, and the checks to make before the first run.

/**/iiwa_bridge:
  ros__parameters:
    backend: proxy
    arm:
      model: iiwa14
      flange: 0.154  # m; 0.126 with some flanges
      tool: [0.0, 0.0, 0.1]
      joint_stiffness: [50.0, 50.0, 50.0, 50.0, 50.0, 50.0, 50.0]  # must equal the driver's
      torque_sign: 1
    stiffness: {translation: 300.0, rotation: 50.0, posture: 10.0}
    motion: {step: 0.02, lift: 0.004, press: 0.015, peg_radius: 0.01}
    limits:
      speed: 0.08  # m/s
      force: 15.0  # N
      fault_force: 30.0
      workspace_low: [0.3, -0.35, 0.05]
      workspace_high: [0.8, 0.35, 0.6]

/**/sensing:
  ros__parameters:
    max_age: 1.0  # s
