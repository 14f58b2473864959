"""What every ROS 2 node shares: its base, parameters, conversions and clients."""
