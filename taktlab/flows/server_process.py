"""A Prefect server on a socket that its parent has opened. It ends when the parent does."""

import os
import socket
import sys
import threading


def main() -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    import uvicorn  # slow, and the parent may be gone before it is done

    config = uvicorn.Config("prefect.server.api.server:create_app", factory=True, log_level="error")
    uvicorn.Server(config).run([socket.socket(fileno=int(sys.argv[1]))])


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # returns once the parent's end of the pipe closes
    os._exit(0)


if __name__ == "__main__":
    main()
