"""The methods by name.

Each is a package with two modules: `options`, which has the models IndexOptions and SearchOptions and
imports no numba, and `method`, which has the functions of `interface.Method`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Literal, cast

from kinseek.core.methods.options import MethodError, Options, parse_options

_PACKAGES = {
    "flank": "flank",
    "suffix-array": "suffix_array",
    "clustered": "clustered",
    "region-count": "region_count",
    "stream": "stream",
    "double-match": "double_match",
    "diagonal-count": "diagonal_count",
}

if TYPE_CHECKING:
    from kinseek.core.methods.interface import Method

    MethodName = str
else:
    MethodName = Literal[tuple(_PACKAGES)]

METHODS = tuple(_PACKAGES)
DEFAULT_METHOD = "flank"
PROFILE_METHODS = ("flank", "stream")  # those whose seeds follow position-specific scores


def load_method(name: str) -> "Method":
    return cast("Method", import_module(f"{__package__}.{_PACKAGES[name]}.method"))


def option_model(name: str, kind: Literal["IndexOptions", "SearchOptions"]) -> type[Options]:
    if name not in _PACKAGES:
        raise MethodError(f"There is no method {name!r}. Choose from {', '.join(METHODS)}.")
    model: type[Options] = getattr(import_module(f"{__package__}.{_PACKAGES[name]}.options"), kind)
    return model


def parse_index(request: str) -> tuple[str, Options]:
    """The method and the options of an index asked for as `method` or `method:name=value,...`."""
    name, _, text = request.partition(":")
    return name, parse_options(option_model(name, "IndexOptions"), text, f"The {name} index")
