# What the controller had in mind when it decided one step. Positions are in the plant's frame, m.

std_msgs/Header header
string episode            # as in Transition
uint32 step               # from 0
Matrix plan               # the states that it expected, a row for each step ahead
Matrix rollouts           # some sampled plans, best first: a row holds one position after another
float64[] rollout_costs
Matrix recovery_targets   # states
Matrix contacts           # a position, and the unit direction that was stopped there
Matrix route              # positions of the waypoints to the goal
