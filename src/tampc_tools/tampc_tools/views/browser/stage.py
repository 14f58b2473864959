"""The layers in viser's scene. Only what has changed is sent."""

from typing import Any

import numpy as np
import viser

from tampc_common.arrays import Array
from tampc_tools.views.browser.camera import FIELD_OF_VIEW, viewpoint
from tampc_tools.views.instant import Instant
from tampc_tools.views.layers import LAYERS
from tampc_tools.views.shapes import (
    Arrow,
    Label,
    Lines,
    Mesh,
    Plates,
    Shape,
    Solid,
    differences,
    rgb,
)

_UNLIT: dict[str, Any] = {"cast_shadow": False, "receive_shadow": False}


class Stage:
    """Keeps each shape with its handle, by layer."""

    def __init__(self, server: viser.ViserServer) -> None:
        self._server = server
        self._shown: dict[str, list[tuple[Shape, Any]]] = {name: [] for name in LAYERS}
        self._backdrop: tuple[Any, ...] = ()  # what the layers that never change were drawn from
        server.scene.configure_environment_map(None)  # which would wash the colours out
        server.scene.configure_default_lights(enabled=False, cast_shadow=False)
        server.scene.add_light_ambient("/sky", intensity=1.3)
        server.scene.add_light_directional("/sun", intensity=2.0, position=(0.3, -1.0, 2.0))
        server.initial_camera.fov = FIELD_OF_VIEW

    @property
    def showing(self) -> set[str]:
        """The layers that have anything in them."""
        return {name for name, shapes in self._shown.items() if shapes}

    def show(self, instant: Instant, hidden: set[str]) -> None:
        """Draw every layer but those that are `hidden`."""
        backdrop = (instant.story, id(instant.scene), instant.extent.tobytes(), hidden)
        with self._server.atomic():
            for name, layer in LAYERS.items():
                if layer.change != "never" or backdrop != self._backdrop:
                    self._update(name, [] if name in hidden else layer.shapes(instant))
        self._backdrop = backdrop

    def aim(self, instant: Instant) -> None:
        """Point every camera, now and later, at where the episode takes place."""
        eye, centre = viewpoint(instant)
        clients = self._server.get_clients().values()
        cameras: list[Any] = [self._server.initial_camera, *(each.camera for each in clients)]
        for camera in cameras:
            camera.position, camera.look_at = eye, centre

    def _update(self, layer: str, shapes: list[Shape]) -> None:
        shown = self._shown[layer]
        for index, shape in enumerate(shapes):
            name = f"/{layer}/{type(shape).__name__}{index}"  # a name that is reused keeps its pose
            if index == len(shown):
                shown.append((shape, self._add(name, shape)))
                continue
            old, handle = shown[index]
            if (changed := differences(old, shape)) and not _adjust(handle, shape, changed):
                handle.remove()
                handle = self._add(name, shape)
            shown[index] = shape, handle
        while len(shown) > len(shapes):
            shown.pop()[1].remove()

    def _add(self, name: str, shape: Shape) -> Any:
        scene, color = self._server.scene, rgb(shape.color)
        match shape:
            case Solid():
                return self._add_solid(name, shape)
            case Lines():
                return scene.add_line_segments(name, shape.segments(), color, thickness=shape.width)
            case Arrow(width=width):
                head: dict[str, Any] = {"head_radius": 1.5 * width, "head_length": 3 * width}
                return scene.add_arrows(name, _ends(shape), color, shaft_radius=width / 2, **head)
            case Plates():
                corners = shape.triangles().reshape(-1, 3)
                faces = np.arange(len(corners)).reshape(-1, 3)
                return scene.add_mesh_simple(
                    name, corners, faces, color=color, side="double", **_UNLIT
                )
            case Label():
                return scene.add_label(
                    name, shape.text, position=shape.place, anchor="bottom-right"
                )

    def _add_solid(self, name: str, solid: Solid) -> Any:
        scene, form = self._server.scene, solid.form
        common: dict[str, Any] = _UNLIT | {
            "color": rgb(solid.color),
            "opacity": None if solid.opacity == 1 else solid.opacity,
            "scale": tuple(solid.size.tolist()),
            "position": solid.centre,
            "wxyz": np.roll(solid.orientation, 1),
        }
        if isinstance(form, Mesh):
            return scene.add_mesh_simple(
                name, form.vertices, form.faces, flat_shading=True, **common
            )
        if form == "box":
            return scene.add_box(name, **common)
        if form == "cylinder":
            return scene.add_cylinder(name, radius=0.5, height=1.0, **common)
        return scene.add_icosphere(name, radius=0.5, subdivisions=2, **common)


def _adjust(handle: Any, shape: Shape, changed: set[str]) -> bool:
    """Make `handle` show `shape` and return True, if what has `changed` can be set in place."""
    match shape:
        case Solid() if changed <= {"centre", "orientation"}:
            handle.position, handle.wxyz = shape.centre, np.roll(shape.orientation, 1)
        case Lines() if changed <= {"points", "color"}:
            handle.points, handle.colors = shape.segments(), np.array(rgb(shape.color), np.uint8)
        case Arrow() if changed <= {"tail", "tip"}:
            handle.points = _ends(shape)
        case Label() if "type" not in changed:
            handle.text, handle.position = shape.text, shape.place
        case _:
            return False
    return True


def _ends(arrow: Arrow) -> Array:
    return np.array([[arrow.tail, arrow.tip]])
