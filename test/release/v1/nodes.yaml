/**/sim:
  ros__parameters: {frame: table, rate: 20.0, pause: 0.0}
/**/sensing:
  ros__parameters: {max_age: 2.0}
/**/mode_manager:
  ros__parameters: {silence_timeout: 6.0, move_timeout: 20.0, mppi.horizon: 5}
/**/goal_sender:
  ros__parameters: {startup_timeout: 90.0}
