"""zstd, which Python has had since 3.14."""

import sys

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd


def compress(content: bytes) -> bytes:
    return zstd.compress(content, 1)


def decompress(frame: bytes) -> bytes:
    return zstd.decompress(frame)
