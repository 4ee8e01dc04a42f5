"""zstd, which Python has had since 3.14."""

import sys

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

# Sequences have few repeats. A small table finds fewer that occur by chance, which cost both time and space.
_FOR_SEQUENCES: dict[int, int] = {
    zstd.CompressionParameter.compression_level: 1,
    zstd.CompressionParameter.hash_log: 7,
}


def compress(content: bytes) -> bytes:
    return zstd.compress(content, 1)


def compress_sequences(content: bytes) -> bytes:
    return zstd.compress(content, options=_FOR_SEQUENCES)


def decompress(frame: bytes) -> bytes:
    return zstd.decompress(frame)
