"""Where the rules' clients hand over their jobs.

It listens on a socket in a folder that only this user may enter, or on Windows on a named pipe.
A client must also show that it has the run's random key.
"""

import os
import secrets
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Listener
from typing import Any

from ldfbrd.pipeline.client import SERVER_VARIABLE

WAITING_CLIENTS = 128
REQUEST_BYTES = 200


class JobServer:
    def __init__(self, run: Callable[[str, int], int | None]) -> None:
        """`run` takes a job's id and threads. It returns an exit status, or `None` to decline."""
        self._run, key = run, secrets.token_hex(32)
        self._key = key.encode()
        self._listener = Listener(backlog=WAITING_CLIENTS)
        os.environ[SERVER_VARIABLE] = f"{key} {self._listener.address}"
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self) -> None:
        os.environ.pop(SERVER_VARIABLE, None)
        with suppress(OSError):  # Python removes the socket's folder itself as it exits
            self._listener.close()

    def _accept(self) -> None:
        with suppress(OSError):
            while connection := self._listener.accept():
                threading.Thread(target=self._answer, args=(connection,), daemon=True).start()

    def _answer(self, connection: Any) -> None:
        with connection, suppress(OSError, EOFError, ValueError):
            key, job_id, threads = connection.recv_bytes(REQUEST_BYTES).split()
            is_ours = secrets.compare_digest(key, self._key)
            status = self._run(job_id.decode(), int(threads)) if is_ours else None
            connection.send_bytes(b"" if status is None else str(status).encode())
