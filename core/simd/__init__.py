"""Vector registers for numba: the only code that knows a CPU."""
