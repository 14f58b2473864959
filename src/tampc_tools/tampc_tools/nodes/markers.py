"""The layers as RViz markers. Each has a namespace, which RViz lets the user switch off."""

import functools
import textwrap

import numpy as np
from geometry_msgs.msg import Point, Quaternion, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

from tampc_common.arrays import Array
from tampc_tools.views.instant import Instant
from tampc_tools.views.layers import INK, LAYERS
from tampc_tools.views.shapes import Arrow, Label, Lines, Mesh, Plates, Shape, Solid, rgb

_FORMS = {"box": Marker.CUBE, "cylinder": Marker.CYLINDER, "sphere": Marker.SPHERE}
_TEXT_WIDTH = 48  # characters


def markers_of(instant: Instant, frame: str) -> list[Marker]:
    """Return the markers of `instant`, which replace all earlier ones."""
    shapes = [(name, shape) for name, layer in LAYERS.items() for shape in layer.shapes(instant)]
    if text := (instant.ending or " ".join(instant.sentences)).strip():
        low, high = instant.extent
        behind = np.array([(low[0] + high[0]) / 2, high[1], high[2] + 20 * instant.line])
        shapes.append(("status", Label(textwrap.fill(text, _TEXT_WIDTH), behind, INK)))
    header = Header(frame_id=frame)  # a zero stamp needs no transform
    markers = [Marker(header=header, action=Marker.DELETEALL)]
    for name, shape in shapes:
        marker = _marker(shape, instant.line)
        marker.header, marker.ns, marker.id = header, name, len(markers)
        markers.append(marker)
    return markers


def _marker(shape: Shape, line: float) -> Marker:
    red, green, blue = (each / 255 for each in rgb(shape.color))
    marker = Marker(color=ColorRGBA(r=red, g=green, b=blue, a=getattr(shape, "opacity", 1.0)))
    scale: tuple[float, ...]
    match shape:
        case Solid(form=form):
            if isinstance(form, Mesh):
                marker.type, marker.points = Marker.TRIANGLE_LIST, _corners(form)
            else:
                marker.type = _FORMS[form]
            x, y, z, w = shape.orientation.tolist()
            marker.pose.position = _points(shape.centre)[0]
            marker.pose.orientation, scale = Quaternion(x=x, y=y, z=z, w=w), tuple(shape.size)
        case Lines(points=points):
            strip = len(points) == 1
            marker.type = Marker.LINE_STRIP if strip else Marker.LINE_LIST
            marker.points, scale = (
                _points(points if strip else shape.segments()),
                (shape.width, 0, 0),
            )
        case Arrow():  # the diameters of the shaft and the head, and the head's length
            marker.type, marker.points = Marker.ARROW, _points(np.array([shape.tail, shape.tip]))
            scale = (shape.width, 3 * shape.width, 3 * shape.width)
        case Plates():  # RViz multiplies the corners by the scale
            marker.type, marker.points = Marker.TRIANGLE_LIST, _points(shape.triangles())
            scale = (1, 1, 1)
        case Label():  # x is the width of a space, which is otherwise a metre whatever the height
            marker.type, scale = Marker.TEXT_VIEW_FACING, (2.5 * line, 0, 6 * line)
            marker.text = shape.text.encode("ascii", "replace").decode()  # it draws byte by byte
            marker.pose.position = _points(shape.place + np.array([0, 0, 8 * line]))[0]
    x, y, z = map(float, scale)
    marker.scale = Vector3(x=x, y=y, z=z)
    return marker


@functools.lru_cache(maxsize=256)
def _corners(mesh: Mesh) -> list[Point]:
    return _points(mesh.coarse.vertices[mesh.coarse.faces])


def _points(points: Array) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y, z in points.astype(float).reshape(-1, 3).tolist()]
