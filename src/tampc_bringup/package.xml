<?xml version="1.0"?>
<package format="3">
  <name>tampc_bringup</name>
  <version>0.1.0</version>
  <description>Launch files and configuration of TAMPC.</description>
  <maintainer email="maintainers@example.org">TAMPC maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>

  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>rviz2</exec_depend>
  <exec_depend>tf2_ros</exec_depend>
  <exec_depend>iiwa_bridge</exec_depend>
  <exec_depend>tampc_arm</exec_depend>
  <exec_depend>tampc_controller</exec_depend>
  <exec_depend>tampc_sim</exec_depend>
  <exec_depend>tampc_tools</exec_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
