"""The entry points of this package's nodes."""

from tampc_common.nodes.signals import executable

iiwa_bridge = executable("iiwa_bridge.nodes.iiwa_bridge")
