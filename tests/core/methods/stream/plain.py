"""The method in plain Python, as the oracle of its kernels."""

from collections import defaultdict

import numpy as np

from kinseek.core.methods.stream.layout import BLOCK
from kinseek.core.sequences.alphabet import AMINO_ACIDS, CODE_BITS, MASKED


def unpack_differences(chunks):
    differences, value = [], 0
    for chunk in map(int, chunks):
        value = value * 2**15 + chunk % 2**15
        if chunk >= 2**15:
            differences.append(value)
            value = 0
    return differences


def read_table(folder):
    """Every (k-mer, position, masked) of a table, by the format's description alone."""
    entries = []
    for file, offset, size, count, kmer, last, _ in np.fromfile(folder / "blocks", BLOCK).tolist():
        data = (folder / f"table-{file:03}.stream").read_bytes()[offset : offset + size]
        postings = np.frombuffer(data[: 4 * count], "<u4").tolist()
        differences = unpack_differences(np.frombuffer(data[4 * count :], "<u2"))
        for posting, difference in zip(postings, differences, strict=True):
            kmer += difference
            entries.append((kmer, posting // 2, bool(posting % 2)))
        assert kmer == last
    return entries


def list_entries(residues, spelling):
    """Every (k-mer, position, masked) of packed sequences, by position."""
    residues, class_of, entries = residues.tolist(), spelling.class_of.tolist(), []
    for position in range(len(residues) - spelling.k + 1):
        window, kmer = residues[position : position + spelling.k], 0
        if all(residue & CODE_BITS < AMINO_ACIDS for residue in window):
            for residue in window:
                kmer = kmer * spelling.classes + class_of[residue & CODE_BITS]
            entries.append((kmer, position, max(window) >= MASKED))
    return entries


def list_seeds(query_kmers, query_starts, targets, spelling, *, mask, matches, distance):
    """The (query position, target position) of every seed, from (k-mer, query position) pairs."""
    postings, by_pair = defaultdict(list), defaultdict(set)
    for kmer, position, masked in list_entries(targets.residues, spelling):
        if not (mask and masked):
            postings[kmer].append(position)
    for kmer, query in query_kmers:
        for target in postings.get(kmer, ()):
            pair = query_starts.searchsorted(query, "right"), targets.starts.searchsorted(target, "right")
            by_pair[pair].add((query, target))
    seeds = []
    for found in by_pair.values():
        diagonals = np.array([target - query for query, target in found])
        for query, target in found:
            near = np.count_nonzero(abs(diagonals - (target - query)) <= distance)
            overlaps = any((query - back, target - back) in found for back in range(1, spelling.k))
            if near >= matches and not overlaps:
                seeds.append((query, target))
    return sorted(seeds)
