"""viser's server, kept to this machine."""

import io
import logging
from contextlib import redirect_stdout
from typing import Any
from urllib.parse import urlsplit

import viser

from tampc_common.errors import InputError
from tampc_tools.views.browser.port import HOST

_LOOPBACK = (HOST, "localhost", "::1")  # on any port, which a tunnel may change


class LocalServer(viser.ViserServer):
    """Listens on loopback alone, makes no public link, and talks to no other site's page."""

    def __init__(self, port: int) -> None:
        logging.getLogger("websockets").setLevel(logging.CRITICAL)  # it logs each idle connection
        with redirect_stdout(io.StringIO()):  # its banner
            super().__init__(HOST, port, "TAMPC", verbose=False)
        if self.get_port() != port:  # it takes the next that is free
            self.stop()
            raise InputError(f"port {port}: is in use; choose another")
        self._websock_server.on_client_connect(self._refuse_other_sites)
        self.gui.configure_theme(
            show_logo=False, show_share_button=False, brand_color=(0, 114, 178)
        )

    def request_share_url(self, verbose: bool = True) -> None:
        """Refuse. viser calls this for any client that asks, whether or not it has the button."""

    def stop(self) -> None:
        """Close every connection, silently."""
        with redirect_stdout(io.StringIO()):
            super().stop()

    async def _refuse_other_sites(self, client: Any) -> None:
        """A browser lets any site's script connect to loopback, but says which site it is."""
        connection: Any = self._websock_server._live_connections[client.client_id]
        origins = connection.request.headers.get_all("Origin")
        if any(urlsplit(origin).hostname not in _LOOPBACK for origin in origins):
            connection.transport.pause_reading()
            connection.recv_messages.close()
            connection.transport.abort()
