"""The address of the page. It can be chosen without importing viser."""

import importlib.util
import socket

from tampc_common.errors import InputError

HOST = "127.0.0.1"
USUAL_PORT = 8080
PATIENCE = 20.0  # s for which a simulation waits for the page to be opened


def choose_port(wanted: int | None) -> int:
    """Return `wanted` if it is free; for None, the usual port if that is; else or for 0, any."""
    if not importlib.util.find_spec("viser"):
        raise InputError("the view needs viser; add it with: pip install 'viser>=1.1.1,<1.2'")
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # as the server will
        try:
            probe.bind((HOST, USUAL_PORT if wanted is None else wanted))
        except OSError as error:
            if wanted is not None:
                raise InputError(f"port {wanted}: {error.strerror}; choose another") from None
            probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def address(port: int) -> str:
    """Return what to open."""
    return f"http://{HOST}:{port}"
