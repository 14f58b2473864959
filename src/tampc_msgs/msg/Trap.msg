# A state, and the action that made least progress from it.

float64[] state
float64[] action
