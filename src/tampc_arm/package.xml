<?xml version="1.0"?>
<package format="3">
  <name>tampc_arm</name>
  <version>0.1.0</version>
  <description>An arm with a Cartesian compliant controller as a plant for TAMPC, and the guards of every arm.</description>
  <maintainer email="maintainers@example.org">TAMPC maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tampc_common</exec_depend>
  <exec_depend>tampc_msgs</exec_depend>

  <test_depend>python3-pytest</test_depend>
  <test_depend>tampc_sim</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
