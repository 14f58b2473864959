# A KUKA iiwa or Med under lbr_fri_ros2_stack (218d723), with crisp_controllers (8093548).
# It has not met hardware. On the arm's side:
# - Set client_command_mode to torque. crisp commands only efforts, so the cabinet's own joint
#   springs must not hold the arm.
# - Start crisp's CartesianController, with use_local_jacobian true, and its PoseBroadcaster. Give
#   both the end_effector_frame lbr_link_ee, and the broadcaster the base_frame lbr_link_0.
# - Start force_torque_broadcaster.
# The sign is that of KUKA's external torques, which the stack passes on: test it by hand.

/**/compliant_arm:
  ros__parameters:
    target_topic: /lbr/target_pose
    pose_topic: /lbr/current_pose
    wrench_topic: /lbr/force_torque_broadcaster/wrench
    wrench:
      tool_frame: lbr_link_ee
      sign: 1
      dead_band: 2.0  # N; force_x_th and its like, in lbr_system_config.yaml
    stiffness: {translation: 500.0}  # N/m; must equal task.k_pos_x and task.k_pos_y
    motion: {step: 0.02}  # m
    limits:
      speed: 0.08  # m/s
      force: 15.0  # N
      fault_force: 30.0
      workspace_low: [0.3, -0.35, 0.05]  # m; make the box hold your fixture and little else
      workspace_high: [0.8, 0.35, 0.6]
