<?xml version="1.0"?>
<package format="3">
  <name>tampc_controller</name>
  <version>0.1.0</version>
  <description>Trap-aware model predictive control: the library and its three nodes.</description>
  <maintainer email="maintainers@example.org">TAMPC maintainers</maintainer>
  <license>Apache-2.0</license>

  <!-- gpytorch, safetensors and pydantic 2 come from pip: see requirements/runtime.txt. -->
  <exec_depend>action_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pytorch-pip</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tampc_common</exec_depend>
  <exec_depend>tampc_msgs</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
