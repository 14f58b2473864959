# Every trap found on the way to the present goal.

std_msgs/Header header
Trap[] traps
