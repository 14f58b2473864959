# Every trap found on the way to the present goal. Their present weight is in Status.

std_msgs/Header header
string episode  # as in Transition
uint32 step     # the first that was decided with this set
Trap[] traps
Matrix motions  # for each trap, the change of position that its action was meant to make, m
