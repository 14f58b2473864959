"""Checks on a request, which may come from another machine, before any memory is touched."""

from dataclasses import fields
from typing import Any

import numpy as np

from tampc_common.errors import InputError
from tampc_controller.learning.features import feature_size
from tampc_controller.learning.model import NominalModel
from tampc_controller.planning.request import PlanRequest
from tampc_controller.settings.schema import MAX_ROLLOUT_STEPS


def check_request(request: PlanRequest, model: NominalModel) -> None:
    """Refuse a request that is for another model, too large, misshapen or not finite."""
    if request.model_id != model.identity:
        raise InputError(
            f"the request is for model {request.model_id}, but the planner has {model.identity}"
        )
    sampling, system = request.sampling, model.system
    sizes = {"nx": system.state_size, "nu": system.action_size, "nf": feature_size(system)}
    sizes["position"] = system.position_size
    for record in (request, sampling, request.residual, request.constraint, *request.costs):
        if record is not None:
            _check_record(record, dict(sizes))
    counts = (sampling.samples, sampling.rollouts, len(request.actions))
    if min(counts) < 1 or counts[0] * counts[1] * counts[2] > MAX_ROLLOUT_STEPS:
        raise InputError(
            "samples x rollouts x horizon is {} x {} x {}; ".format(*counts)
            + f"each must be positive, and the limit of the product is {MAX_ROLLOUT_STEPS:,}"
        )
    if sampling.temperature <= 0 or (sampling.noise_variance <= 0).any() or sampling.seed < 0:
        raise InputError("temperature and noise_variance must be positive, and seed not negative")


def _check_record(record: Any, sizes: dict[str, int]) -> None:
    """Check a record against its `shapes`, in which a name has one length throughout."""
    for field in fields(record):
        value, axes = getattr(record, field.name), record.shapes.get(field.name)
        name = f"{type(record).__name__}.{field.name}"
        if axes is not None:
            found = np.shape(value)
            for axis, length in zip(axes, found, strict=False):
                sizes.setdefault(axis, int(axis) if axis.isdecimal() else length)
            expected = tuple(sizes.get(axis, axis) for axis in axes)
            if found != expected:
                raise InputError(f"{name} must have shape {expected}, not {found}")
        if isinstance(value, float | np.ndarray) and not np.isfinite(value).all():
            raise InputError(f"{name} must be finite")
