"""Lists the public names of whichever TAMPC is installed, as a user would find them.

`python interface.py > vN/interface.json` pins those of a release. Arguments choose among `KINDS`.
"""

import json
import re
import runpy
import secrets
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import MagicMock

NODES = {
    "sim": "tampc_sim",
    "iiwa_emulator": "tampc_sim",
    "iiwa_bridge": "iiwa_bridge",
    "sensing": "tampc_controller",
    "mode_manager": "tampc_controller",
    "mppi_server": "tampc_controller",
    "recorder": "tampc_tools",
    "viewer": "tampc_tools",
    "goal_sender": "tampc_tools",
}
_DRIVER = ("joint_states_topic", "torques_topic", "proxy_topic", "controller")
_LAUNCH_MODULES = [
    *(f"launch{part}" for part in ("", ".action", ".actions", ".events.process")),
    *(f"launch.{part}" for part in ("launch_context", "substitutions")),
    *(f"launch_ros{part}" for part in ("", ".actions", ".substitutions")),
]


def flags(*command):
    """Return the flags of a command and of each below it, from their help."""
    run = [sys.executable, "-m", "tampc_tools", *command, "--help"]
    text = subprocess.check_output(run, text=True)
    found = {" ".join(["tampc", *command]): sorted(re.findall(r"^  (--[\w-]+)", text, re.M))}
    for below in re.findall(r"^ +{([\w,-]+)}$", text, re.M):
        for name in below.split(","):
            found |= flags(*command, name)
    return found


def message_fields():
    """Return each message's fields with their types, in order."""
    from tampc_msgs import action, msg

    kinds = {name: getattr(msg, name) for name in dir(msg) if name[0].isupper()}
    for name in (name for name in dir(action) if name.isalpha()):
        for part in ("Goal", "Result", "Feedback"):
            kinds[f"{name}.{part}"] = getattr(getattr(action, name), part)
    return {
        name: [" ".join(pair) for pair in kind.get_fields_and_field_types().items()]
        for name, kind in kinds.items()
    }


def launch_arguments():
    """Return each launch file's arguments and their choices. launch need not be installed."""
    files = Path(__file__).parents[2].glob("launch/*.launch.py")
    launch, found = MagicMock(), {}
    sys.modules.update(dict.fromkeys(_LAUNCH_MODULES, launch))
    for file in sorted(files):
        launch.reset_mock()
        runpy.run_path(str(file))["generate_launch_description"]()
        found[file.name] = [
            f"{call.args[0]}:={choice}"
            for call in launch.DeclareLaunchArgument.call_args_list
            for choice in call.kwargs.get("choices", [""])
        ]
    return found


def node_names():
    """Start every node, and return its parameters, topics and services with their types."""
    import rclpy
    from rcl_interfaces.srv import ListParameters

    namespace = f"/release_{secrets.token_hex(4)}"
    private = [each for key in _DRIVER for each in ("-p", f"{key}:={key}")]
    folder = tempfile.TemporaryDirectory()
    extra = {
        "iiwa_emulator": [*private, "-p", "real_time:=false"],
        "iiwa_bridge": private,
        "recorder": ["-p", f"bag:={folder.name}/bag"],
        "goal_sender": [
            "-p",
            "startup_timeout:=600.0",
            "-r",
            f"{namespace}/reach_goal/_action/send_goal:=nobody",
        ],
    }
    with folder, ExitStack() as stack:
        for name, package in NODES.items():
            place = ["--ros-args", "--disable-external-lib-logs", "-r", f"__ns:={namespace}"]
            command = [sys.executable, "-m", f"{package}.nodes.{name}", *place]
            process = subprocess.Popen([*command, *extra.get(name, [])], stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
        context = rclpy.Context()
        context.init(["--ros-args", "--disable-external-lib-logs"])
        stack.callback(context.shutdown)
        node = rclpy.create_node("user", namespace=namespace, context=context)
        stack.callback(node.destroy_node)
        executor = rclpy.executors.SingleThreadedExecutor(context=context)
        found, deadline = {}, time.monotonic() + 240
        for name in NODES:
            client = node.create_client(ListParameters, f"{name}/list_parameters")
            while name not in found:
                assert time.monotonic() < deadline, f"{name} has not started"
                call = client.call_async(ListParameters.Request())
                rclpy.spin_until_future_complete(node, call, executor, timeout_sec=1)
                if call.done():
                    found[name] = [f"parameter {each}" for each in call.result().result.names]
        time.sleep(1)  # for the last endpoints to be discovered
        for name in NODES:
            for role in ("publisher", "subscriber", "service"):
                listed = getattr(node, f"get_{role}_names_and_types_by_node")(name, namespace)
                found[name] += [
                    f"{role} {topic.removeprefix(namespace + '/')} {kinds[0]}"
                    for topic, kinds in listed
                    if not kinds[0].startswith(("rcl_interfaces", "type_description"))
                    and not (role == "subscriber" and "/_action/" in topic)
                ]
    return {name: sorted(names) for name, names in found.items()}


KINDS = {
    "flags": flags,
    "messages": message_fields,
    "nodes": node_names,
    "launch": launch_arguments,
}

if __name__ == "__main__":
    print(json.dumps({kind: KINDS[kind]() for kind in sys.argv[1:] or KINDS}, indent=1))
