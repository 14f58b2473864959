"""What every package of TAMPC needs. It imports no torch, and ROS only in `nodes`."""
