"""The entry points of this package's nodes."""

from tampc_common.errors import ExitStatus
from tampc_common.nodes.signals import executable

goal_sender = executable("tampc_tools.nodes.goal_sender", ExitStatus.INTERRUPTED)
recorder = executable("tampc_tools.nodes.recorder")
viewer = executable("tampc_tools.nodes.viewer")
