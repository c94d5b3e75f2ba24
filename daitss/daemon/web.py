"""The web server: `python -m daitss.daemon.web HOME --fd N`, on a socket that the supervisor has bound."""

import argparse
import socket
from pathlib import Path

import uvicorn

from ..config.settings import load
from ..web.app import create_app
from .control import announce_ready


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("home", type=Path)
    parser.add_argument("--fd", type=int, required=True)
    arguments = parser.parse_args()
    app = create_app(load(arguments.home))
    server = uvicorn.Server(uvicorn.Config(app, access_log=False, ws="none", timeout_graceful_shutdown=5))
    announce_ready()  # The socket is listening already, so a request that comes early waits.
    server.run([socket.socket(fileno=arguments.fd)])


if __name__ == "__main__":
    main()
