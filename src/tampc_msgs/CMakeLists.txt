cmake_minimum_required(VERSION 3.20)
project(tampc_msgs)

find_package(ament_cmake REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  action/Check.action
  action/Insert.action
  action/Move.action
  action/Plan.action
  action/ReachGoal.action
  action/Retract.action
  msg/Cost.msg
  msg/Ending.msg
  msg/Field.msg
  msg/Matrix.msg
  msg/Outlook.msg
  msg/Record.msg
  msg/Scene.msg
  msg/Setup.msg
  msg/State.msg
  msg/Status.msg
  msg/Transition.msg
  msg/Trap.msg
  msg/TrapSet.msg
  msg/Truth.msg
  DEPENDENCIES builtin_interfaces std_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
