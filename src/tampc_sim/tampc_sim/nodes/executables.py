"""The entry points of this package's nodes."""

from tampc_common.nodes.signals import executable

iiwa_emulator = executable("tampc_sim.nodes.iiwa_emulator")
sim = executable("tampc_sim.nodes.sim")
