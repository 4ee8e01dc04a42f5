"""The methods by name. Each is imported when first used, since that loads numba."""

from importlib import import_module
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from kinseek.core.methods.interface import Method

_MODULES = {
    "flank": "kinseek.core.methods.flank.method",
}


def load_method(name: str) -> "Method":
    return cast("Method", import_module(_MODULES[name]))
