# What the controller decided for one step, and why.

std_msgs/Header header
string episode            # as in Transition
uint32 step               # from 0
string mode               # nominal, non_nominal or recovery
string reason             # why the controller is in this mode
float64 prediction_error  # of the last transition, in units of the expected error
float64 threshold         # the prediction error above which dynamics are non-nominal
float64 trap_weight
Cost[] costs              # empty if the step was not planned
