"""Trap-aware model predictive control of a system of your own. See docs/own-system.md.

These names are TAMPC's public Python interface. The `tampc_*` packages are its implementation.
"""

from tampc.controller import Controller
from tampc.models import learn_model, load_model, model_from_function, robot_model, save_model
from tampc_common.errors import FaultError, InputError, TampcError, WalledInError
from tampc_controller.learning.model import NominalModel
from tampc_controller.problem.decision import Decision, Mode
from tampc_controller.problem.system import System, load_system

__all__ = [
    "Controller",
    "Decision",
    "FaultError",
    "InputError",
    "Mode",
    "NominalModel",
    "System",
    "TampcError",
    "WalledInError",
    "learn_model",
    "load_model",
    "load_system",
    "model_from_function",
    "robot_model",
    "save_model",
]
