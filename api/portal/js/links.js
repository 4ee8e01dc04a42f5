// Where the public databases describe a sequence, if its id is plainly one of theirs.

import { el } from "./dom.js";

const ACCESSION = "(?:[OPQ]\\d[A-Z0-9]{3}\\d|[A-NR-Z]\\d(?:[A-Z][A-Z0-9]{2}\\d){1,2})(?:-\\d+)?";
const UNIPROT = "https://www.uniprot.org";
const NCBI = "https://www.ncbi.nlm.nih.gov";

// The group of each pattern is the entry, and admits only what is harmless in an address.
const SITES = [
  ["UniProt", `${UNIPROT}/uniprotkb/`, new RegExp(`^(?:sp\\||tr\\|)?(${ACCESSION})(?:\\.\\d+)?(?:\\||$)`)],
  ["UniRef", `${UNIPROT}/uniref/`, /^(UniRef(?:50|90|100)_[A-Z0-9-]+)$/],
  ["UniParc", `${UNIPROT}/uniparc/`, /^(UPI[0-9A-F]{10})$/],
  ["NCBI", `${NCBI}/protein/`, /(?:^|\|)(?:ref|gb|emb|dbj)\|([A-Z]+_?\d+(?:\.\d+)?)(?:\||$)/],
  ["NCBI", `${NCBI}/protein/`, /^((?:[ANWXYZ]P_\d{6,9}(?:\.\d+)?)|[A-Z]{3}(?:\d{5}|\d{7})\.\d+)$/],
  ["NCBI", `${NCBI}/protein/`, /^gi\|(\d+)(?:\||$)/],
];

export function findEntry(id) {
  for (const [site, base, pattern] of SITES) {
    const entry = id.match(pattern)?.[1];
    if (entry) return { site, url: base + entry };
  }
  return null;
}

/** The id as a link, or else as text. */
export function linkedId(id) {
  const entry = findEntry(id);
  return el("span.id", entry ? outsideLink(entry.url, id, `Open at ${entry.site}`) : id);
}

export function linkedTaxon(id, name) {
  return outsideLink(`${NCBI}/Taxonomy/Browser/wwwtax.cgi?id=${Number(id)}`, name, `Taxon ${id} at NCBI`);
}

function outsideLink(href, text, title) {
  return el("a.outside", { href, title, target: "_blank", rel: "noopener noreferrer" }, text);
}
