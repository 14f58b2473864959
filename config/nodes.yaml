# The nodes' parameters under sim.launch.py and `tampc run --ros`, in ROS's own format.
# The task, method, seed and model come from the arguments. A method's settings are in methods/.

/**/sim:
  ros__parameters:
    frame: world
    rate: 10.0  # Hz

/**/sensing:
  ros__parameters:
    max_age: 1.0  # s; keep it well below mode_manager's silence_timeout

/**/mode_manager:
  ros__parameters:
    startup_timeout: 60.0  # s
    silence_timeout: 5.0
    move_timeout: 30.0
    plan_timeout: 60.0

/**/goal_sender:
  ros__parameters:
    startup_timeout: 180.0  # s; the first start of mode_manager compiles
    silence_timeout: 5.0
