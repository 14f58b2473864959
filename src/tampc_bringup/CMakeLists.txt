cmake_minimum_required(VERSION 3.20)
project(tampc_bringup NONE)

find_package(ament_cmake REQUIRED)

get_filename_component(repository "${CMAKE_CURRENT_SOURCE_DIR}/../.." ABSOLUTE)
install(
  DIRECTORY "${repository}/config" "${repository}/launch"
  DESTINATION share/${PROJECT_NAME}
  PATTERN "*.pyc" EXCLUDE
)

ament_package()
