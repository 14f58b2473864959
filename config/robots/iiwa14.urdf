<?xml version="1.0"?>
<!-- A KUKA LBR iiwa 14 R820 that holds a peg of 0.1 m, as the emulator's does. The shapes and masses
     are PyBullet's; the joints' names, places and ranges are those of the iiwa_ros2 driver. -->
<robot name="iiwa14">
  <link name="link_0">
    <inertial><mass value="5"/></inertial>
    <collision>
      <geometry><mesh filename="package://pybullet_data/kuka_iiwa/meshes/link_0.stl"/></geometry>
    </collision>
  </link>
  <joint name="joint_a1" type="revolute">
    <parent link="link_0"/><child link="link_1"/><axis xyz="0 0 1"/>
    <origin xyz="0 0 0.1575" rpy="0 0 0"/>
    <limit lower="-2.9668" upper="2.9668" effort="300" velocity="1.3"/>
  </joint>
  <link name="link_1">
    <inertial><mass value="4"/></inertial>
    <collision>
      <geometry><mesh filename="package://pybullet_data/kuka_iiwa/meshes/link_1.stl"/></geometry>
    </collision>
  </link>
  <joint name="joint_a2" type="revolute">
    <parent link="link_1"/><child link="link_2"/><axis xyz="0 0 1"/>
    <origin xyz="-0.00043624 0 0.2025" rpy="1.57079632679 0 3.14159265359"/>
    <limit lower="-2.0942" upper="2.0942" effort="300" velocity="1.3"/>
  </joint>
  <link name="link_2">
    <inertial><mass value="4"/></inertial>
    <collision>
      <geometry><mesh filename="package://pybullet_data/kuka_iiwa/meshes/link_2.stl"/></geometry>
    </collision>
  </link>
  <joint name="joint_a3" type="revolute">
    <parent link="link_2"/><child link="link_3"/><axis xyz="0 0 1"/>
    <origin xyz="0 0.2045 0" rpy="1.57079632679 0 3.14159265359"/>
    <limit lower="-2.9668" upper="2.9668" effort="300" velocity="1.3"/>
  </joint>
  <link name="link_3">
    <inertial><mass value="3"/></inertial>
    <collision>
      <geometry><mesh filename="package://pybullet_data/kuka_iiwa/meshes/link_3.stl"/></geometry>
    </collision>
  </link>
  <joint name="joint_a4" type="revolute">
    <parent link="link_3"/><child link="link_4"/><axis xyz="0 0 1"/>
    <origin xyz="0.00043624 0 0.2155" rpy="1.57079632679 0 0"/>
    <limit lower="-2.0942" upper="2.0942" effort="300" velocity="1.3"/>
  </joint>
  <link name="link_4">
    <inertial><mass value="2.7"/></inertial>
    <collision>
      <geometry><mesh filename="package://pybullet_data/kuka_iiwa/meshes/link_4.stl"/></geometry>
    </collision>
  </link>
  <joint name="joint_a5" type="revolute">
    <parent link="link_4"/><child link="link_5"/><axis xyz="0 0 1"/>
    <origin xyz="0 0.1845 0" rpy="-1.57079632679 3.14159265359 0"/>
    <limit lower="-2.9668" upper="2.9668" effort="300" velocity="1.3"/>
  </joint>
  <link name="link_5">
    <inertial><mass value="1.7"/></inertial>
    <collision>
      <geometry><mesh filename="package://pybullet_data/kuka_iiwa/meshes/link_5.stl"/></geometry>
    </collision>
  </link>
  <joint name="joint_a6" type="revolute">
    <parent link="link_5"/><child link="link_6"/><axis xyz="0 0 1"/>
    <origin xyz="0 0 0.2155" rpy="1.57079632679 0 0"/>
    <limit lower="-2.0942" upper="2.0942" effort="300" velocity="1.3"/>
  </joint>
  <link name="link_6">
    <inertial><mass value="1.8"/></inertial>
    <collision>
      <geometry><mesh filename="package://pybullet_data/kuka_iiwa/meshes/link_6.stl"/></geometry>
    </collision>
  </link>
  <joint name="joint_a7" type="revolute">
    <parent link="link_6"/><child link="link_7"/><axis xyz="0 0 1"/>
    <origin xyz="0 0.081 0" rpy="-1.57079632679 3.14159265359 0"/>
    <limit lower="-3.0541" upper="3.0541" effort="300" velocity="1.3"/>
  </joint>
  <link name="link_7">
    <inertial><mass value="0.3"/></inertial>
    <collision>
      <geometry><mesh filename="package://pybullet_data/kuka_iiwa/meshes/link_7.stl"/></geometry>
    </collision>
  </link>
  <joint name="flange" type="fixed">
    <parent link="link_7"/><child link="flange"/><origin xyz="0 0 0.073"/>
  </joint>
  <link name="flange">
    <collision>
      <origin xyz="0 0 -0.015"/><geometry><cylinder radius="0.0315" length="0.03"/></geometry>
    </collision>
  </link>
  <joint name="tip" type="fixed">
    <parent link="flange"/><child link="tip"/><origin xyz="0 0 0.1"/>
  </joint>
  <link name="tip">
    <collision>
      <origin xyz="0 0 -0.05"/><geometry><cylinder radius="0.01" length="0.1"/></geometry>
    </collision>
  </link>
</robot>
