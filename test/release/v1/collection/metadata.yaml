rosbag2_bagfile_information:
  version: 9
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 1798004794302058087
  duration:
    nanoseconds: 459147637
  message_count: 120
  topics_with_message_count:
  - topic_metadata:
      name: /tampc/transitions
      type: tampc_msgs/msg/Transition
      serialization_format: cdr
      offered_qos_profiles: []
      type_description_hash: RIHS01_12bd77e2cdb1417b99a6b3accfeb3b3846d82cc92c51ca0023d1a5f3fc118b55
    message_count: 120
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - episodes_0.mcap
  files:
  - path: episodes_0.mcap
    starting_time:
      nanoseconds_since_epoch: 1798004794302058087
    duration:
      nanoseconds: 459147637
    message_count: 120
  custom_data: null
  ros_distro: jazzy
