rosbag2_bagfile_information:
  version: 9
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 1798004790757845251
  duration:
    nanoseconds: 865587761
  message_count: 47
  topics_with_message_count:
  - topic_metadata:
      name: /tampc/scene
      type: tampc_msgs/msg/Scene
      serialization_format: cdr
      offered_qos_profiles: []
      type_description_hash: RIHS01_0548707c4e1d602e63fe09bc674809773ce0318e92e7b851430813482cff1363
    message_count: 1
  - topic_metadata:
      name: /tampc/setup
      type: tampc_msgs/msg/Setup
      serialization_format: cdr
      offered_qos_profiles: []
      type_description_hash: RIHS01_6d7366142f8f47f4368c805a30591ff21a722fa8f9c739ed2ecce690f5c209ed
    message_count: 1
  - topic_metadata:
      name: /tampc/traps
      type: tampc_msgs/msg/TrapSet
      serialization_format: cdr
      offered_qos_profiles: []
      type_description_hash: RIHS01_e2adecc9cfa45243bdccc6fe5d5b3da30b5682b4ec1542de5f0c2b47300a67b2
    message_count: 2
  - topic_metadata:
      name: /tampc/status
      type: tampc_msgs/msg/Status
      serialization_format: cdr
      offered_qos_profiles: []
      type_description_hash: RIHS01_555da1aee3956242973a80c0ad634658b5361ba9bdf8b00f1aa046ab68a1a5d5
    message_count: 14
  - topic_metadata:
      name: /tampc/outlook
      type: tampc_msgs/msg/Outlook
      serialization_format: cdr
      offered_qos_profiles: []
      type_description_hash: RIHS01_e8eb9b3fc994d2ab4803d9b9db77a32e33a63669b9882dddf50484927139256d
    message_count: 14
  - topic_metadata:
      name: /tampc/transitions
      type: tampc_msgs/msg/Transition
      serialization_format: cdr
      offered_qos_profiles: []
      type_description_hash: RIHS01_12bd77e2cdb1417b99a6b3accfeb3b3846d82cc92c51ca0023d1a5f3fc118b55
    message_count: 14
  - topic_metadata:
      name: /tampc/ending
      type: tampc_msgs/msg/Ending
      serialization_format: cdr
      offered_qos_profiles: []
      type_description_hash: RIHS01_e7f9c9c9a80b75b59a4dc02f4bb86e2c6ccbe837d3659f6719c562ce4e41fd0e
    message_count: 1
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - episodes_0.mcap
  files:
  - path: episodes_0.mcap
    starting_time:
      nanoseconds_since_epoch: 1798004790757845251
    duration:
      nanoseconds: 865587761
    message_count: 47
  custom_data: null
  ros_distro: jazzy
