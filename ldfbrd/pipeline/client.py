"""The rules' shell command: python -m ldfbrd.pipeline.client JOB_ID THREADS.

It hands the job to the run's workers, whose libraries are loaded already, and waits for the exit
status. If there are none, as on a cluster, it runs the job itself. It imports little, to be quick.
"""

import os
import signal
import sys
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client

# Holds the key and the address of the run's `JobServer`. Other users cannot read a process's
# environment, as they could its command.
SERVER_VARIABLE = "LDFBRD_JOB_SERVER"


def hand_over(job_id: str, threads: str) -> int | None:
    """Return the job's exit status, or `None` if no worker takes it."""
    key, _, address = os.environ.get(SERVER_VARIABLE, "").partition(" ")
    if not address:
        return None
    try:
        connection = Client(address, authkey=key.encode())
    except (OSError, EOFError, AuthenticationError):
        return None
    try:
        connection.send_bytes(f"{job_id} {threads}".encode())
        status = connection.recv_bytes()
    except (OSError, EOFError):  # Snakemake is gone, so nobody waits for the job
        return 1
    return int(status) if status else None


if __name__ == "__main__":
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C, with no traceback
    if (exit_status := hand_over(*sys.argv[1:])) is not None:
        os._exit(exit_status)
    from ldfbrd.pipeline.job import main

    main(sys.argv[1:])
