# docker compose -f docker/compose.yaml run --rm SERVICE. See docs/installation.md.
name: tampc

x-service: &service
  build: {context: .., dockerfile: docker/Dockerfile, target: workspace}
  init: true
  stop_signal: SIGINT

x-networked: &networked
  network_mode: host
  ipc: host
  environment:
    ROS_DOMAIN_ID: ${ROS_DOMAIN_ID:-0}
    ROS_AUTOMATIC_DISCOVERY_RANGE: LOCALHOST
    ROS_STATIC_PEERS: ${PEER:-}  # the other machine, when the planner has one of its own

# Each has a profile, so that a bare `up` cannot start the robot.
services:
  sim:
    <<: *service
    profiles: [sim]
    build: {context: .., dockerfile: docker/Dockerfile, target: desktop}
    network_mode: none
    environment:
      DISPLAY: ${DISPLAY:-:0}
      ROS_AUTOMATIC_DISCOVERY_RANGE: LOCALHOST
    volumes: [/tmp/.X11-unix:/tmp/.X11-unix, ../out:/tampc/out]
    command: ros2 launch tampc_bringup sim.launch.py rviz:=true task:=${TASK:-peg-u}

  robot:
    <<: [*service, *networked]
    profiles: [robot]
    build: {context: .., dockerfile: docker/Dockerfile, target: robot}
    cap_add: [SYS_NICE]
    ulimits: {rtprio: 99, memlock: -1}
    volumes: ["${DRIVER:-./driver}:/driver:ro", ../out:/tampc/out]
    command: >-
      ros2 launch tampc_bringup robot.launch.py robot_ip:=${ROBOT_IP:-unset}
      planner:=${PLANNER:-local} params_file:=${PARAMS:-config/robot.yaml}
      model:=${MODEL:-config/models/arm-symmetric.safetensors}

  planner:
    <<: [*service, *networked]
    profiles: [planner]
    volumes: [../out:/tampc/out]
    command: >-
      ros2 run tampc_controller mppi_server --ros-args -p world:=arm
      -p model:=${MODEL:-config/models/arm-symmetric.safetensors}
