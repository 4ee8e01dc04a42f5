"""A small made-up taxonomy in NCBI's formats, and a family of proteins spread over it."""

import io
import tarfile
import zipfile

import numpy as np

from tests.core.engine import random_protein, relative

# id: parent, rank, scientific name
TAXA = {
    1: (1, "no rank", "root"),
    131: (1, "cellular root", "cellular things"),
    2: (131, "domain", "Microbia"),
    20: (2, "phylum", "Rodlets"),
    21: (20, "clade", "Rodlet group"),
    22: (21, "genus", "Alphus"),
    23: (22, "species", "Alphus primus"),
    24: (22, "species", "Alphus secundus"),
    25: (24, "strain", "Alphus secundus K-1"),
    26: (20, "genus", "Betus"),
    27: (26, "species", "Betus solus"),
    3: (131, "superkingdom", "Nucleata"),
    30: (3, "family", "Furridae"),
    31: (30, "species", "Furrus domésticus"),
    32: (30, "species", "=Furrus <b>ferus</b>"),
    4: (1, "acellular root", "Virals"),
    40: (4, "species", "Plain virus"),
}
OTHER_NAMES = [
    (31, "furry", "common name"),
    (31, "house furry", "genbank common name"),
    (32, "wild furry", "common name"),
    (30, "furries", "blast name"),
    (2, "microbes", "blast name"),
    (23, "Alphus antiquus", "synonym"),
]
MERGED = {99: 23}
UNKNOWN = 777


def dump(rows):
    return "".join("\t|\t".join(map(str, row)) + "\t|\n" for row in rows).encode()


def dumps(taxa=TAXA, other_names=OTHER_NAMES, merged=MERGED):
    names = [*other_names, *((id_, name, "scientific name") for id_, (*_, name) in taxa.items())]
    return {
        "merged.dmp": dump(merged.items()),
        "names.dmp": dump((id_, name, "", kind) for id_, name, kind in sorted(names, key=lambda row: row[0])),
        "nodes.dmp": dump(
            (id_, parent, rank, "", 0, 1, 11, 1, 0, 1, 0, 0, "") for id_, (parent, rank, _) in taxa.items()
        ),
    }


def tar(files, mode="w:gz"):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode=mode) as archive:
        for name, data in files.items() if isinstance(files, dict) else files:
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return content.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def lineage(id_, taxa=TAXA):
    """From the root down, by following parents."""
    return [id_] if taxa[id_][0] == id_ else [*lineage(taxa[id_][0], taxa), id_]


def plain_lca(ids, taxa=TAXA):
    steps = zip(*(lineage(id_, taxa) for id_ in ids), strict=False)
    return [step[0] for step in steps if len(set(step)) == 1][-1]


def fasta(records):
    return "".join(f">{header}\n{letters.decode()}\n" for header, letters in records.items())


def _proteins():
    """Each query has relatives in every species, in an order of likeness of its own."""
    rng, targets, stated = np.random.default_rng(8), {}, {}
    queries = {f"q{number}": random_protein(rng, 150) for number in range(12)}
    for query, letters in list(queries.items())[:-1]:
        for id_ in (23, 24, 25, 27, 31, 32, 40, 99, UNKNOWN, None):
            name, note = f"{query}_{id_}", f" made up OX={id_}" if id_ else ""
            changes = 0.02 if name == "q0_None" else rng.uniform(0.15, 0.4)
            targets[name + note], stated[name] = relative(rng, letters, changes, gaps=0.01), id_
    return fasta(queries), targets, stated


TAXDUMP = tar({"citations.dmp": b"not read\n", **dumps(), "readme.txt": b"\0"})
QUERIES, RECORDS, STATED = _proteins()
TARGETS = fasta(RECORDS)
TAXON_OF = {name: MERGED.get(id_, id_) for name, id_ in STATED.items() if id_ not in (UNKNOWN, None)}


def is_in(target, clades):
    return target in TAXON_OF and bool(set(clades) & set(lineage(TAXON_OF[target])))
