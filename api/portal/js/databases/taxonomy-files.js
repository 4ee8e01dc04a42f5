// The files that give a database a taxonomy.

import { el } from "../dom.js";
import { field } from "../widgets.js";

const LOOSE_FILES = { nodes: "taxon_nodes", names: "taxon_names", merged: "taxon_merged" };

export function taxonomyFiles() {
  const tree = el("input", { type: "file", multiple: true });
  const map = el("input", { type: "file" });
  const node = el(
    "div.stack",
    field("NCBI’s taxonomy", tree, "taxdump.tar.gz, or nodes.dmp and names.dmp (and merged.dmp) together."),
    field("Taxon map", map, "Protein ids and taxon ids. Without it, OX= or TaxID= in the headers serve."),
  );

  /** The files under the names of the API's fields. */
  function values() {
    const fields = map.files.length ? { taxon_map: map.files[0] } : {};
    for (const file of tree.files) {
      const name = LOOSE_FILES[file.name.match(/(nodes|names|merged)\.dmp/)?.[1]] ?? "taxdump";
      if (fields[name]) throw new Error("Choose one archive, or only nodes.dmp, names.dmp and merged.dmp.");
      fields[name] = file;
    }
    return fields;
  }

  return { node, values };
}
