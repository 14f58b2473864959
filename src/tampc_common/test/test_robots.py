import pickle

import numpy as np
import pytest
import trimesh
import yourdfpy

from tampc_common.errors import InputError
from tampc_common.robots import load_robot
from tampc_common.touch_force import ForceGauge

BOX = '<collision><geometry><box size="0.1 0.1 0.2"/></geometry></collision>'
GANTRY = f"""<robot name="gantry">
<link name="floor"/><link name="cart">{BOX}</link><link name="boom">{BOX}</link><link name="tip"/>
<joint name="slide" type="prismatic"><parent link="floor"/><child link="cart"/>
  <axis xyz="0 2 0"/><limit lower="-1" upper="1"/></joint>
<joint name="swing" type="continuous"><parent link="cart"/><child link="boom"/>
  <origin xyz="0 0 0.3"/><axis xyz="0 0 1"/></joint>
<joint name="end" type="fixed"><parent link="boom"/><child link="tip"/>
  <origin xyz="0.5 0 0"/></joint>
</robot>"""


def written(folder, text=GANTRY):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "robot.urdf").write_text(text)
    return folder / "robot.urdf"


def test_every_link_of_the_panda_is_where_yourdfpy_puts_it():
    panda = load_robot("Panda")
    theirs = yourdfpy.URDF.load(str(panda.urdf), load_meshes=False)
    angles = np.random.default_rng(0).uniform(panda.low, panda.high)
    theirs.update_cfg(dict(zip(panda.joints, angles, strict=True)) | {"panda_finger_joint1": 0.04})
    for link, pose in panda.link_transforms(angles).items():
        assert pose == pytest.approx(theirs.get_transform(link), abs=1e-9)
    assert (panda.tool, len(panda.joints)) == ("panda_grasptarget", 7)
    assert [len(hulls) for hulls in panda.hulls()] == [1] * 7 + [4]
    assert pickle.loads(pickle.dumps(panda)) is panda


def test_sliding_and_endless_joints_and_their_jacobian(tmp_path):
    gantry = load_robot(written(tmp_path))
    assert (gantry.joints, gantry.tool) == (("slide", "swing"), "tip")
    assert gantry.tool_position([0.2, np.pi / 2]) == pytest.approx([0, 0.7, 0.3])
    angles = np.array([0.1, 0.7])
    slopes = (gantry.tool_position(angles + 1e-6 * np.eye(2)) - gantry.tool_position(angles)) / 1e-6
    assert gantry.tool_jacobian(angles) == pytest.approx(slopes.T, abs=1e-5)


def test_a_packages_mesh_is_found_scaled_and_split_into_its_objects(tmp_path):
    cubes = [trimesh.creation.box([1, 1, 1]).apply_translation([x, 0, 0]) for x in (0, 2)]
    mesh = '<mesh filename="package://kit/two.obj" scale="0.1 0.1 0.1"/>'
    urdf = written(tmp_path / "kit" / "urdf", GANTRY.replace('<box size="0.1 0.1 0.2"/>', mesh))
    trimesh.Scene(cubes).export(tmp_path / "kit" / "two.obj")
    ends = sorted(hull[:, 0].max() for hull in load_robot(urdf).hulls()[1])
    assert ends == pytest.approx([0.05, 0.25])


def test_solutions_are_distinct_within_the_limits_and_nearest_first():
    iiwa, rng = load_robot("iiwa14"), np.random.default_rng(0)
    near = np.array([0, 0.5, 0, -1.2, 0, 1, 0])
    found = iiwa.solutions([0.5, 0.2, 0.4], near, rng, 5)
    assert iiwa.tool_position(found) == pytest.approx(np.tile([0.5, 0.2, 0.4], (5, 1)), abs=1e-4)
    assert ((iiwa.low < found) & (found < iiwa.high)).all()
    assert (np.diff(np.linalg.norm(found - near, axis=1)) > 0).all()
    assert iiwa.solutions([2, 0, 0], near, rng).shape == (0, 7)


@pytest.mark.parametrize("frame", [3, 4, 5, 7])
def test_the_gauge_brackets_a_force_wherever_it_acts(frame):
    panda, angles = load_robot("panda"), np.array([0.3, 0.2, 0.4, -1.8, 0.3, 1.9, 0.5])
    frames = panda.frames(angles)
    place = frames[frame] @ [*panda.hulls()[frame][0][0], 1]
    torques = panda.jacobians(frames, place[None, :3], [frame])[0] @ [0, 20, 0]
    least, most = ForceGauge(panda, angles)(torques, 0.08)
    assert 5 < least < 22
    assert 16 < most < 80


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("</robot>", "", "not valid XML"),
        ("robot", "sdf", "begins with <sdf>"),
        ('<child link="boom"/>', '<child link="bom"/>', "joint 'swing': there is no link 'bom'"),
        ('<parent link="cart"/>', "", "joint 'swing': has no <parent"),
        ('<link name="tip"/>', '<link name="tip"/><link name="lost"/>', "one tree.*lost"),
        ('<limit lower="-1" upper="1"/>', "", "joint 'slide': has no <limit>"),
        ('lower="-1"', 'lower="2"', "from low to high"),
        ('"0 2 0"', '"0 0 0"', "axis must be a direction"),
        ('"0 0 0.3"', '"0 0 high"', "not a valid URDF.*high"),
        ("continuous", "floating", "joint 'swing': is floating"),
        ('<box size="0.1 0.1 0.2"/>', '<mesh filename="gone.stl"/>', "'gone.stl' cannot be found"),
        ('<box size="0.1 0.1 0.2"/>', '<mesh filename="robot.urdf"/>', "mesh .* cannot be read"),
        ("0.1 0.1 0.2", "0.1 0.1 0", "link 'cart': a collision shape has no volume"),
        (BOX, "", "no moving link has a <collision>"),
    ],
)
def test_a_bad_urdf_is_refused_with_its_cause(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=f"robot.urdf: .*{cause}"):
        load_robot(written(tmp_path, GANTRY.replace(old, new)))
