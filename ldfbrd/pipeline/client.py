"""The rules' shell command: python -m ldfbrd.pipeline.client JOB_ID THREADS.

It hands the job to the run's workers, whose libraries are loaded already, and waits for the exit
status. If there are none, as on a cluster, it runs the job itself. It imports little, to be quick.
"""

import os
import signal
import socket
import sys

# Holds the key and the address of the run's `JobServer`. Other users cannot read a process's
# environment, as they could its command.
SERVER_VARIABLE = "LDFBRD_JOB_SERVER"
LENGTH_BYTES = 4  # on a socket, `multiprocessing` puts its length before each message


def hand_over(job_id: str, threads: str) -> int | None:
    """Return the job's exit status, or `None` if no worker takes it."""
    key, _, address = os.environ.get(SERVER_VARIABLE, "").partition(" ")
    try:
        status = _exchange(address, f"{key} {job_id} {threads}".encode()) if address else b""
    except (FileNotFoundError, PermissionError, ConnectionRefusedError):  # nobody listens here
        return None
    except (OSError, EOFError):  # Snakemake is gone, so nobody waits for the job
        return 1
    return int(status) if status else None


def _exchange(address: str, request: bytes) -> bytes:
    if sys.platform == "win32":
        from multiprocessing.connection import Client  # slower to start than Python itself

        with Client(address) as pipe:
            pipe.send_bytes(request)
            return pipe.recv_bytes()
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(address)
        connection.sendall(len(request).to_bytes(LENGTH_BYTES) + request)
        if not (answer := b"".join(iter(lambda: connection.recv(64), b""))):
            raise EOFError
        return answer[LENGTH_BYTES:]


if __name__ == "__main__":
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C, with no traceback
    if (exit_status := hand_over(*sys.argv[1:])) is not None:
        os._exit(exit_status)
    from ldfbrd.pipeline.job import main

    main(sys.argv[1:])
