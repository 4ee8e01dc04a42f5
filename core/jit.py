"""The project's one JIT decorator, and the disk cache behind it."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from platformdirs import user_cache_path

_Function = TypeVar("_Function", bound=Callable[..., Any])
_log = logging.getLogger("kinseek.jit")


def _source_digest() -> str:
    """numba notices a change only in a kernel's own file, not in a callee's or a constant's."""
    digest = hashlib.sha256(f"{numba.__version__} {os.environ.get('KINSEEK_SIMD', '')}".encode())
    core = Path(__file__).parent
    for path in sorted(core.rglob("*.py")):
        source = path.read_bytes()
        if b"kinseek.core.jit" in source or path.parent.name == "simd" or path.name in _CONSTANTS:
            digest.update(source)
    return digest.hexdigest()[:16]


_CONSTANTS = ("alphabet.py", "hits.py")  # modules without kernels, whose values kernels embed


def _cache_folder() -> str:
    root = Path(os.environ.get("KINSEEK_CACHE_DIR") or user_cache_path("kinseek"))
    folder = root / f"kernels-{_source_digest()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        _log.warning("Kernels compile at every start until KINSEEK_CACHE_DIR names a writable folder.")
        return tempfile.mkdtemp(prefix="kinseek-kernels-")
    return str(folder)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the first run's silence."""

    given = False

    def on_start(self, _: object) -> None:
        if not self.given:
            self.given = True
            _log.warning("Compiling the search kernels for this CPU. This takes about a minute, once.")

    def on_end(self, _: object) -> None:
        pass


numba.config.CACHE_DIR = _cache_folder()
event.register("numba:compile", _CompileNotice())


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It is cached on disk, and runs without the GIL."""
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inline(function: _Function) -> _Function:
    """Compile a helper of kernels. It counts no references, so it must not allocate or return an array."""
    options = {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(error_model="numpy", **options)(function))
