<?xml version="1.0"?>
<package format="3">
  <name>iiwa_bridge</name>
  <version>0.1.0</version>
  <description>Cartesian stiffness for a KUKA iiwa behind iiwa_ros2, as a plant for TAMPC.</description>
  <maintainer email="maintainers@example.org">TAMPC maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tampc_arm</exec_depend>
  <exec_depend>tampc_common</exec_depend>
  <exec_depend>tampc_msgs</exec_depend>
  <exec_depend>trajectory_msgs</exec_depend>

  <test_depend>python3-pytest</test_depend>
  <test_depend>tampc_sim</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
