"""The check's findings beside the ranges in which the bridge has been tested."""

from typing import Any

TESTED = {"joint_friction": 2.0, "command_delay": 0.02, "tool_mass": 0.3}  # the most: Nm, s, kg

_SLACK = 1.1  # for the check's own error
_SIGNS = {1: "right", -1: "WRONG: change arm.torque_sign", 0: "cannot be told: no table was felt"}


def verdict(findings: Any) -> tuple[bool, list[str], dict[str, object]]:
    """Return whether all is in range, a line on each finding, and the findings in JSON's types."""
    friction = [float(each) for each in findings.joint_friction]
    values = {
        "joint_friction": max(friction),
        "command_delay": float(findings.command_delay),
        "tool_mass": float(findings.tool_mass),
    }
    within = {key: value <= _SLACK * TESTED[key] for key, value in values.items()}
    lines = [
        f"{name:<16}{scale * values[key]:.{digits}f} {unit}: "
        f"{'within' if within[key] else 'BEYOND'} the tested {scale * TESTED[key]:g} {unit}"
        for key, name, scale, digits, unit in (
            ("joint_friction", "joint friction", 1, 2, "Nm"),
            ("command_delay", "command delay", 1000, 0, "ms"),
            ("tool_mass", "undeclared tool", 1, 2, "kg"),
        )
    ]
    lines[0] += f" (each joint: {', '.join(f'{each:.2f}' for each in friction)})"
    sign = int(findings.torque_sign)
    lines.append(f"{'torque sign':<16}{_SIGNS[sign]}")
    record = {**values, "friction_by_joint": friction, "torque_sign": sign, "in_range": within}
    return all(within.values()) and sign >= 0, lines, record
