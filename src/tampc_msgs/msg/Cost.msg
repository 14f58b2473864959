# One term of the cost of a plan.

string name
float64 value
