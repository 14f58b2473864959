<?xml version="1.0"?>
<package format="3">
  <name>tampc_tools</name>
  <version>0.1.0</version>
  <description>The tampc command: episodes, bags, reports, the views and benchmarks.</description>
  <maintainer email="maintainers@example.org">TAMPC maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>
  <exec_depend>iiwa_bridge</exec_depend>
  <exec_depend>tampc_arm</exec_depend>
  <exec_depend>tampc_common</exec_depend>
  <exec_depend>tampc_controller</exec_depend>
  <exec_depend>tampc_msgs</exec_depend>
  <exec_depend>tampc_sim</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
