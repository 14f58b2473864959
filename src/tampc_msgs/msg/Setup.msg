# All that decides an episode besides the states that come: enough to replay it.

std_msgs/Header header
uint32 format            # of what is recorded with this message; 1
string episode           # as in Transition
string world
string[] state           # the name of each entry
string method            # its name or file
string settings          # the method's, as a JSON object with dotted keys
string model_id          # a digest of all that was learned offline
string model_file        # empty for the shipped model
uint64 seed
float64[] position       # the goal, as in ReachGoal
float64 tolerance
uint32 max_steps
bool insert
Matrix memory_contacts   # what the controller was given of earlier episodes
Matrix memory_track
uint32[] position_entries  # which of the state's the position is; if empty, the first
string robot             # of the world reach: a built-in robot's name, or the path of its URDF
bool tool                # as in ReachGoal
