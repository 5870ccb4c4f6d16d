"""How kernels are compiled and where the machine code is kept."""

import atexit
import contextlib
import functools
import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import overload, register_jitable
from numpy.typing import NDArray

from epitown.core.files import PACKAGE, cache_folder, digest

Array = NDArray[Any]
# In a kernel `int` keeps a narrow integer narrow, and each width would have its callees compiled again.
wide = cast(Callable[[Any], int], np.int64)
F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _sources() -> list[Path]:
    """Every file with a kernel, and all that those import."""
    texts = {path: path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}
    found = [path for path, text in texts.items() if re.search(r"^@(kernel|inline)$", text, re.MULTILINE)]
    for path in found:
        for module, names in re.findall(
            r"^from epitown\.(\S+) import (\([^)]*|.*)", texts[path], re.MULTILINE
        ):
            stem = PACKAGE / module.replace(".", "/")
            files = [stem.with_suffix(".py"), *(stem / f"{name}.py" for name in re.findall(r"\w+", names))]
            found += [file for file in files if file in texts and file not in found]
    return sorted(found)


@functools.cache
def _cache_folder() -> str:
    # Numba notices a change to a kernel's own file only, not to the kernels and constants it takes from
    # others. A folder per version of all those files rules out running stale code.
    name = f"kernels-{digest(*_sources())[:12]}"
    roots = [numba.config.CACHE_DIR] if numba.config.CACHE_DIR else [PACKAGE / "__pycache__", cache_folder()]
    for folder in (Path(root, name) for root in roots):
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
    # Nowhere lasting can be written to, so every start compiles.
    atexit.register(shutil.rmtree, scratch := tempfile.mkdtemp(prefix="epitown-"), ignore_errors=True)
    return scratch


def is_first_use() -> bool:
    return not any(Path(_cache_folder()).glob("engine*/*.nbc"))


class _FirstCompilation(event.Listener):  # type: ignore[misc]
    def __init__(self, tell: Callable[[], None]) -> None:
        self._untold = [tell]

    def on_start(self, _: Any) -> None:
        while self._untold:
            self._untold.pop()()

    def on_end(self, _: Any) -> None:
        pass


def on_compiling(tell: Callable[[], None]) -> contextlib.AbstractContextManager[Any]:
    """Within it, `tell` is called once if any kernel is not found on disk."""
    return cast(
        contextlib.AbstractContextManager[Any],
        event.install_listener("numba:compile", _FirstCompilation(tell)),
    )


def kernel(function: F) -> F:
    """Compiles a function that works in arrays its caller provides.

    Reference counting is off, so it cannot allocate. With it on, each array taken from a tuple costs an
    atomic operation, on memory that all threads share.
    """
    others, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _cache_folder()
    try:
        return cast(F, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = others


def inline(function: F) -> F:
    """A small function that is merged into the kernels that call it. Called from Python, it runs as Python.

    An entry point from Python would take longer to compile than the function, as it unpacks every tuple.
    """
    return cast(F, register_jitable(forceinline=True, **_OPTIONS)(function))


def by_type(function: F) -> F:
    """Declares a step of a kernel that depends on the class of its first argument, a named tuple.

    Each such class has a method of the same name, and a kernel is compiled for the class that it meets.
    """
    choose = functools.wraps(function)(lambda first, *_: getattr(first.instance_class, function.__name__))
    overload(function, jit_options=_OPTIONS, strict=False)(choose)
    return function
