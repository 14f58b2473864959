"""The URDF of the emulated arm: PyBullet's iiwa 14, given the driver's chain and a round peg."""

import xml.etree.ElementTree as ElementTree
from pathlib import Path

import pybullet_data

PEG_RADIUS = 0.01  # m
PEG_LENGTH = 0.1  # from the flange to the tip
PEG = 7  # its link
EDGE_RADIUS = 0.0002  # of the peg's edge and of the hole's rim

_FLANGE = 0.073  # m along link 7's z
_ELBOW_OFFSET = 0.00043624  # m; PyBullet's model lacks this jog at the shoulder and the elbow
# The driver's damping of 10 Nm s/rad, applied 200 times a second, diverges with the true 0.001.
_WRIST_INERTIA = 0.1  # kg m^2

_PEG = f"""<robot>
  <link name="peg">
    <inertial>
      <mass value="1e-3"/><inertia ixx="1e-6" iyy="1e-6" izz="1e-6" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <geometry><cylinder radius="{PEG_RADIUS}" length="{PEG_LENGTH}"/></geometry>
    </collision>
    <visual>
      <geometry><cylinder radius="{PEG_RADIUS}" length="{PEG_LENGTH}"/></geometry>
      <material name="Orange"/>
    </visual>
  </link>
  <joint name="peg" type="fixed">
    <parent link="lbr_iiwa_link_7"/><child link="peg"/>
    <origin xyz="0 0 {_FLANGE + PEG_LENGTH / 2}"/>
  </joint>
</robot>"""


def write_urdf(path: Path, tool_mass: float) -> None:
    """Write the description, with `tool_mass` kg more in the peg, which alone can touch."""
    folder = Path(pybullet_data.getDataPath()) / "kuka_iiwa"
    robot = ElementTree.parse(folder / "model.urdf").getroot()
    for link in robot.iter("link"):
        for collision in link.findall("collision"):
            link.remove(collision)
    for mesh in robot.iter("mesh"):
        mesh.set("filename", str(folder / mesh.attrib["filename"]))
    for dynamics in robot.iter("dynamics"):
        dynamics.set("damping", "0")
    for number, x in ((2, -_ELBOW_OFFSET), (4, _ELBOW_OFFSET)):
        (origin,) = robot.findall(f"joint[@name='lbr_iiwa_joint_{number}']/origin")
        origin.set("xyz", " ".join([str(x), *origin.attrib["xyz"].split()[1:]]))
    (inertia,) = robot.findall("link[@name='lbr_iiwa_link_7']/inertial/inertia")
    inertia.attrib.update(dict.fromkeys(("ixx", "iyy", "izz"), str(_WRIST_INERTIA)))
    robot.extend(ElementTree.XML(_PEG))
    (mass,) = robot.findall("link[@name='peg']/inertial/mass")
    mass.set("value", str(1e-3 + tool_mass))
    ElementTree.ElementTree(robot).write(path)
