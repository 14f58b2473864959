"""Reading a URDF with yourdfpy: a checked tree of links, and their shapes as convex hulls."""

import io
import math
import os
import re
from collections import Counter
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from tampc_common.arrays import Array
from tampc_common.errors import InputError
from tampc_common.files import read_bytes

MOVABLE = ("revolute", "continuous", "prismatic")

_MAX_BYTES = 20_000_000
_MATERIAL = re.compile(rb"^\s*usemtl.*$", re.MULTILINE)
_ROUND_SIDES = 24  # of the prism that stands for a cylinder


def read_urdf(path: Path) -> Any:
    """Return yourdfpy's record of the robot, whose links form one tree of joints that we know."""
    import yourdfpy  # takes a second

    content = read_bytes(path, _MAX_BYTES)
    try:
        root = ElementTree.XML(content)  # yourdfpy would go on with what is left of a broken file
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: is not a URDF, as it is not valid XML: {error}") from None
    if root.tag != "robot":
        raise InputError(f"{path}: is not a URDF: it begins with <{root.tag}>, not <robot>")
    if any("xacro}" in element.tag for element in root.iter()):
        raise InputError(f"{path}: is a xacro file; make a URDF of it with the xacro command")
    _check_elements(root, path)
    for link in root.findall("link"):
        link[:] = [each for each in link if each.tag != "visual"]
        for inertial in link.findall("inertial"):
            inertial[:] = inertial.findall("mass")
    try:
        text = io.BytesIO(ElementTree.tostring(root))
        robot = yourdfpy.URDF.load(text, build_scene_graph=False, load_meshes=False).robot
    except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: is not a valid URDF: {error}") from None
    _check_tree(robot, path)
    for joint in robot.joints:
        _check_joint(joint, f"{path}: joint '{joint.name}'")
    return robot


def root_link(robot: Any) -> str:
    """Return the link that no joint carries."""
    carried = {joint.child for joint in robot.joints}
    return str(next(link.name for link in robot.links if link.name not in carried))


def link_hulls(link: Any, urdf: Path) -> Iterator[Array]:
    """Yield the vertices of each convex collision shape of `link`, (n, 3) m in its frame."""
    from scipy.spatial import ConvexHull, QhullError

    for collision in link.collisions:
        origin = np.eye(4) if collision.origin is None else collision.origin
        try:
            for points in _clouds(collision.geometry, urdf):
                yield points[ConvexHull(points).vertices] @ origin[:3, :3].T + origin[:3, 3]
        except InputError as error:
            raise InputError(f"{urdf}: link '{link.name}': {error}") from None
        except (QhullError, ValueError):
            raise InputError(
                f"{urdf}: link '{link.name}': a collision shape has no volume"
            ) from None


def _check_elements(root: ElementTree.Element, path: Path) -> None:
    """Refuse the omissions that yourdfpy would stumble over without naming them."""
    for element in (root, *root.findall("link"), *root.findall("joint")):
        if not (name := element.get("name")):
            raise InputError(f"{path}: a <{element.tag}> has no name")
        for end in ("parent", "child") if element.tag == "joint" else ():
            if element.find(f"{end}[@link]") is None:
                raise InputError(f"{path}: joint '{name}': has no <{end} link=...>")
        if any(each.find("geometry/*") is None for each in element.findall("collision")):
            raise InputError(f"{path}: link '{name}': a <collision> has no geometry")


def _check_tree(robot: Any, path: Path) -> None:
    links = [link.name for link in robot.links]
    children = [joint.child for joint in robot.joints]
    for names, problem in (
        (links, "two links are called"),
        ([joint.name for joint in robot.joints], "two joints are called"),
        (children, "two joints carry the link"),
    ):
        for name, count in Counter(names).items():
            if count > 1:
                raise InputError(f"{path}: {problem} '{name}'")
    for joint in robot.joints:
        for name in {joint.parent, joint.child}.difference(links):
            raise InputError(f"{path}: joint '{joint.name}': there is no link '{name}'")
    joined = [name for name in links if name not in children][:1]
    for name in joined:
        joined += [joint.child for joint in robot.joints if joint.parent == name]
    if not links or len(joined) != len(links):
        loose = ", ".join(name for name in links if name not in joined) or "there are none"
        raise InputError(f"{path}: its links must form one tree, but these do not: {loose}")


def _check_joint(joint: Any, where: str) -> None:
    if joint.type not in ("fixed", *MOVABLE):
        raise InputError(f"{where}: is {joint.type}, not fixed, {', '.join(MOVABLE)}")
    if joint.origin is not None and not np.isfinite(joint.origin).all():
        raise InputError(f"{where}: its origin is not finite")
    if joint.type != "fixed" and not (
        joint.axis.shape == (3,) and 0 < np.linalg.norm(joint.axis) < math.inf
    ):
        raise InputError(f"{where}: its axis must be a direction, not {joint.axis.tolist()}")
    if joint.type in ("revolute", "prismatic"):
        if joint.limit is None:
            raise InputError(f"{where}: has no <limit>")
        low, high = joint.limit.lower or 0.0, joint.limit.upper or 0.0
        if not -math.inf < low <= high < math.inf:
            raise InputError(f"{where}: its limits must run from low to high, not {low} to {high}")


def _clouds(geometry: Any, urdf: Path) -> list[Array]:
    """Return points whose hulls are the shape. As in PyBullet, an OBJ has one for each object."""
    import trimesh

    if geometry.box:
        return [np.array(trimesh.creation.box(geometry.box.size).vertices)]
    if cylinder := geometry.cylinder:
        prism = trimesh.creation.cylinder(cylinder.radius, cylinder.length, _ROUND_SIDES)
        return [np.array(prism.vertices)]
    if geometry.sphere:
        return [np.array(trimesh.creation.icosphere(2, geometry.sphere.radius).vertices)]
    path = _mesh_file(geometry.mesh.filename or "", urdf)
    try:
        kind, data = path.suffix.lower()[1:], path.read_bytes()
        # trimesh would make a part of each material too, and their hulls leave hollows.
        source = io.BytesIO(_MATERIAL.sub(b"", data)) if kind == "obj" else path
        scene = trimesh.load_scene(
            source, kind, split_objects=True, skip_materials=True, process=False
        )
        parts = [np.array(each.vertices) for each in scene.dump() if len(each.vertices)]
    except Exception as error:  # each format's reader has errors of its own
        raise InputError(f"the mesh {path} cannot be read: {error}") from None
    if not parts:
        raise InputError(f"the mesh {path} is empty or damaged")
    parts = parts if kind == "obj" else [np.vstack(parts)]
    return [part * (1 if geometry.mesh.scale is None else geometry.mesh.scale) for part in parts]


def _mesh_file(name: str, urdf: Path) -> Path:
    """Find a mesh. A package is a folder round the URDF, a sourced ROS package, or Python's."""
    if not name.startswith("package://"):
        places = [urdf.parent / name.removeprefix("file://")]
    else:
        package, _, rest = name.removeprefix("package://").partition("/")
        prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
        places = [folder / package / rest for folder in urdf.parents]
        places += [Path(prefix, "share", package, rest) for prefix in prefixes]
        if package.isidentifier() and (module := find_spec(package)):
            places += [Path(folder, rest) for folder in module.submodule_search_locations or ()]
        places += [folder / rest for folder in urdf.parents[:2]]  # a package that was renamed
    for place in places:
        if place.is_file():
            return place
    raise InputError(f"the mesh '{name}' cannot be found")
