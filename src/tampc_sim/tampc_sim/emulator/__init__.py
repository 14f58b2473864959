"""An emulator of the iiwa_ros2 driver and its arm. It shares no code with the bridge."""
