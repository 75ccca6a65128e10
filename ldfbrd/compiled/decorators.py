"""How kernels are compiled: by Numba, once per installation."""

import hashlib
import inspect
import logging
import re
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels work in arrays that the caller owns and allocate nothing. That lets Numba drop its
# reference counting (`_nrt`), which otherwise dominates calls that pass tuples of arrays.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
PACKAGE = Path(__file__).parents[1]
# Another process that holds a kernel for longer than the first is compiling it, and for longer than
# the second is stuck.
LOADING_SECONDS, LONGEST_WAIT_SECONDS = 0.5, 180

# Numba compiles a helper anew for each type of integer that it is given, literals included.
as_index = cast(Callable[[Any], int], np.int64)
# An index of this type spares a hot loop the check for counting from the end.
unsigned = cast(Callable[[Any], int], np.uint64)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk."""
    # Numba's cache watches only the function's own file. With the digest in its name, a change
    # to a helper or a constant in another file cannot leave stale machine code in use.
    function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)))
    dispatcher: Any = numba.njit(cache=True, **OPTIONS)(function)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        dispatcher.compile = partial(_compile_in_turn, dispatcher, dispatcher.compile)
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    options: dict[str, Any] = OPTIONS | {
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "forceinline": True,
    }
    return cast(Function, numba.njit(**options)(function))


def times_compiled(*kernels: Any) -> int:
    """Count the times that this process had to compile these kernels, or wait for another to."""
    return sum(sum(kernel.stats.cache_misses.values()) + _waits[kernel] for kernel in kernels)


def start_numba() -> None:
    """Do now what Numba would do at the first call of any kernel."""
    cpu_target.target_context.refresh()


def _compile_in_turn(dispatcher: Any, load_or_compile: Callable[[Any], Any], signature: Any) -> Any:
    """Wait for any other process that is compiling the kernel, and then load what it has made."""
    from filelock import FileLock  # slow to import

    path = Path(dispatcher.stats.cache_path, f"{dispatcher.py_func.__name__}.lock")
    # Numba's own lock comes first, or two threads could each hold what the other needs.
    with global_compiler_lock, ExitStack() as held:
        started = perf_counter()
        with suppress(OSError, NotImplementedError):  # where files cannot be locked, both compile
            held.enter_context(FileLock(path, timeout=LONGEST_WAIT_SECONDS))
        _waits[dispatcher] += perf_counter() - started > LOADING_SECONDS
        held.enter_context(event.install_listener("numba:compile", _NOTICE))
        return load_or_compile(signature)


class _Notice(event.Listener):
    """Explains the wait, once in a process."""

    is_given = False

    def on_start(self, event: Any) -> None:
        if not self.is_given:
            log.info("Compiling, which happens once after installing.")
        self.is_given = True

    def on_end(self, event: Any) -> None:
        pass


_NOTICE, _waits = _Notice(), Counter[Any]()


@cache
def _digest(path: Path) -> str:
    """Hash a file and, if it has compiled code, the package's files that it imports."""
    source = path.read_bytes()
    digest = hashlib.sha256(source)
    if re.search(rb"^from ldfbrd\.compiled", source, re.MULTILINE):
        for module in re.findall(rb"^from ldfbrd\.([\w.]+) import", source, re.MULTILINE):
            imported = PACKAGE.joinpath(*module.decode().split(".")).with_suffix(".py")
            digest.update(_digest(imported).encode())
    return digest.hexdigest()[:12]
