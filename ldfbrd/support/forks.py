"""Call one function with several arguments at once, in copies of this process."""

import multiprocessing
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import TypeVar

Task = TypeVar("Task")
Answer = TypeVar("Answer")
# Only Linux copies a process safely. Elsewhere each copy would have to load everything again.
CAN_FORK = sys.platform == "linux"


@contextmanager
def side_by_side(
    work: Callable[[Task], Answer], processes: int
) -> Iterator[Callable[[Sequence[Task]], list[Answer]]]:
    """Yield a function that does some tasks, this process among those that work on them.

    A copy keeps what `work` has cached from one call to the next, and ends when we do.
    """
    pipes, copies = list[Connection](), []
    if CAN_FORK and not multiprocessing.current_process().daemon:
        context = multiprocessing.get_context("fork")
        for _ in range(processes - 1):
            ours, theirs = context.Pipe()
            pipes.append(ours)
            copies.append(context.Process(target=_serve, args=(work, theirs, pipes), daemon=True))
            with warnings.catch_warnings():  # of other threads, whose locks a copy never takes
                warnings.simplefilter("ignore", DeprecationWarning)
                copies[-1].start()
            theirs.close()

    def run(tasks: Sequence[Task]) -> list[Answer]:
        answers = list[Answer]()
        for first in range(0, len(tasks), len(pipes) + 1):
            busy = list(zip(pipes, tasks[first + 1 :], strict=False))
            for pipe, task in busy:
                pipe.send(task)
            answers.append(work(tasks[first]))
            for pipe, task in busy:
                try:
                    answers.append(pipe.recv())
                except EOFError:  # the copy failed, and doing its task here shows why
                    answers.append(work(task))
                    pipes.remove(pipe)
        return answers

    try:
        yield run
    finally:
        for copy in copies:
            copy.kill()
            copy.join()
        for pipe in pipes:
            pipe.close()


def _serve(work: Callable[[Task], Answer], pipe: Connection, others: list[Connection]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the first process to answer
    for other in others:
        other.close()
    with suppress(Exception):
        while True:
            pipe.send(work(pipe.recv()))
