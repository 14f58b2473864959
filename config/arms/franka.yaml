# A Franka under franka_ros2 (43357d1), with crisp_controllers (8093548).
# It has not met hardware. NS_1 is the namespace in franka.config.yaml. On the arm's side:
# - Start crisp's CartesianController, with use_local_jacobian true, and its PoseBroadcaster. Give
#   both the same end_effector_frame. Franka's own current_pose may be of another link.
# - Give the broadcaster the URDF's root link as its base_frame: the wrench bears that name.
# - Start franka_robot_state_broadcaster. A convenience_publish_rate of 200 spares the processor.

/**/compliant_arm:
  ros__parameters:
    target_topic: /NS_1/target_pose
    pose_topic: /NS_1/current_pose
    wrench_topic: /NS_1/franka_robot_state_broadcaster/external_wrench_in_base_frame
    wrench:
      sign: -1  # libfranka counts the force by the robot as positive
    stiffness: {translation: 500.0}  # N/m; must equal task.k_pos_x and task.k_pos_y
    motion: {step: 0.02}  # m
    limits:
      speed: 0.08  # m/s
      force: 15.0  # N
      fault_force: 30.0
      workspace_low: [0.3, -0.35, 0.05]  # m; make the box hold your fixture and little else
      workspace_high: [0.8, 0.35, 0.6]
