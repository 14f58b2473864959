# The fields of one of the planner's dataclasses. A new cost term needs no new message.

string kind
Field[] fields
