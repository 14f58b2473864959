# A UR under Universal_Robots_ROS2_Driver (696e1a7), with FZI's cartesian_controllers (f53f798).
# It has not met hardware. On the arm's side:
# - Start cartesian_compliance_controller with solver.publish_state_feedback true, and with tool0
#   as its end_effector_link and ft_sensor_ref_link. Its pose is used, not tcp_pose_broadcaster's,
#   since it drops a target that is not in its own robot_base_link.
# - Remap its ft_sensor_wrench to the wrench_topic below. WITHOUT THAT THE ARM IS STIFF.
# - Leave the pendant's TCP at the flange, so that tool0_controller is tool0.
# - Call /io_and_status_controller/zero_ftsensor first: the controller yields to a bias.
# The driver passes on the robot's sign, which FZI's controller needs to be 1: test it by hand.

/**/compliant_arm:
  ros__parameters:
    target_topic: /cartesian_compliance_controller/target_frame
    pose_topic: /cartesian_compliance_controller/current_pose
    wrench_topic: /force_torque_sensor_broadcaster/wrench
    wrench:
      tool_frame: tool0_controller
      sign: 1
    stiffness: {translation: 500.0}  # N/m; must equal stiffness.trans_x and stiffness.trans_y
    motion: {step: 0.02}  # m
    limits:
      speed: 0.08  # m/s
      force: 15.0  # N
      fault_force: 30.0
      workspace_low: [0.3, -0.35, 0.05]  # m; make the box hold your fixture and little else
      workspace_high: [0.8, 0.35, 0.6]
