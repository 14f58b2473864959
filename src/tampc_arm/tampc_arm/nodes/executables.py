"""The entry points of this package's nodes."""

from tampc_common.nodes.signals import executable

compliant_arm = executable("tampc_arm.nodes.compliant_arm")
