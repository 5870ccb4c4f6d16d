"""How kernels are compiled and where the machine code is kept."""

import atexit
import contextlib
import functools
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import overload, register_jitable
from numpy.typing import NDArray

from epitown.core.files import PACKAGE, cache_folder, digest

Array = NDArray[Any]
# Converts to a 64-bit integer. In a kernel `int` keeps a narrow integer narrow, and each width would have
# its callees compiled again.
wide = cast(Callable[[Any], int], np.int64)
F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_COMPILED_FUNCTION = re.compile(r"^@(kernel|inline)$", re.MULTILINE)
# Relative imports and re-exports are not followed, so files that kernels depend on must not use them.
_IMPORT = re.compile(r"^from epitown\.(\S+) import (\([^)]*|.*)", re.MULTILINE)


def _sources() -> list[Path]:
    """Every file with a kernel, and every file that those import, directly or not."""
    texts = {path: path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}
    pending = [path for path, text in texts.items() if _COMPILED_FUNCTION.search(text)]
    sources: set[Path] = set()
    while pending:
        path = pending.pop()
        if path in texts and path not in sources:
            sources.add(path)
            pending.extend(_imported_files(texts[path]))
    return sorted(sources)


def _imported_files(text: str) -> Iterator[Path]:
    """The files that a module's imports could refer to. Any imported name may be a submodule."""
    for module, names in _IMPORT.findall(text):
        stem = PACKAGE / module.replace(".", "/")
        yield stem.with_suffix(".py")
        for name in re.findall(r"\w+", names):
            yield stem / f"{name}.py"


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
    scratch = tempfile.mkdtemp(prefix="epitown-")
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return scratch


def is_first_use() -> bool:
    """Whether the engine's kernels have yet to be compiled, so that the first run will be slow."""
    # Numba names a subfolder after the folder of the source file, which is engine/kernels.
    return not any(Path(_cache_folder()).glob("kernels_*/*.nbc"))


class _FirstCompilation(event.Listener):  # type: ignore[misc]
    """Listens to Numba, and calls back at the first compilation only."""

    def __init__(self, tell: Callable[[], None]) -> None:
        self._tell = tell
        self._has_told = False

    def on_start(self, _: Any) -> None:
        if not self._has_told:
            self._has_told = True
            self._tell()

    def on_end(self, _: Any) -> None:
        pass


def on_compiling(tell: Callable[[], None]) -> contextlib.AbstractContextManager[Any]:
    """A context in which `tell` is called once if any kernel is not on disk and has to be compiled."""
    return cast(
        contextlib.AbstractContextManager[Any],
        event.install_listener("numba:compile", _FirstCompilation(tell)),
    )


def kernel(function: F) -> F:
    """Compiles a function that works in arrays its caller provides.

    Reference counting is off, so it cannot allocate. With it on, each array taken from a tuple costs an
    atomic operation, on memory that all threads share.
    """
    # The setting is global, and is put back for the sake of other libraries that use Numba.
    previous_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _cache_folder()
    try:
        return cast(F, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = previous_folder


def inline(function: F) -> F:
    """Merges a small function into the kernels that call it. Called from Python, it runs as Python.

    An entry point from Python would take longer to compile than the function, as it unpacks every tuple.
    """
    return cast(F, register_jitable(forceinline=True, **_OPTIONS)(function))


def by_type(function: F) -> F:
    """Declares a step of a kernel that depends on the class of its first argument, a named tuple.

    Each such class has a method of the same name, and a kernel is compiled for the class that it meets.
    """

    @functools.wraps(function)
    def method_for(first_type: Any, *_: Any) -> Any:
        return getattr(first_type.instance_class, function.__name__)

    overload(function, jit_options=_OPTIONS, strict=False)(method_for)
    return function
