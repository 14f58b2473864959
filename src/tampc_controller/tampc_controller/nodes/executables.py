"""The entry points of this package's nodes."""

from tampc_common.nodes.signals import executable

mode_manager = executable("tampc_controller.nodes.mode_manager")
mppi_server = executable("tampc_controller.nodes.mppi_server")
sensing = executable("tampc_controller.nodes.sensing")
