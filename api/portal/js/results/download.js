// The dialog that downloads a search, one query's hits, or the chosen ones, in any format.

import { download, get } from "../api.js";
import { el } from "../dom.js";
import { count } from "../format.js";
import { button, checkbox, choice, openDialog, showFailure } from "../widgets.js";

const TABLES = ["tsv", "csv"];
const NAMES = {
  pairwise: "Pairwise text",
  jsonl: "JSON lines",
  stockholm: "Stockholm",
  unmatched: "Unmatched",
  lca_summary: "LCA summary",
};
const MORE_COLUMNS = "std,qcovhsp,scovhsp,qlen,slen,stitle";

/** `part` is `{ query }` or `{ query, ranks }`. Without it, the whole search is meant. */
export function openDownload(setup, search, part) {
  const formats = Object.entries(setup.formats[search.query_type]).filter(([name]) =>
    setup.taxon_formats.includes(name) ? search.has_taxonomy && !part?.ranks : !part || name !== "unmatched",
  );
  const choices = formats.map(([value, description], place) =>
    choice(
      { type: "radio", name: "format", value, checked: !place },
      NAMES[value] ?? value.toUpperCase(),
      description,
    ),
  );
  const header = checkbox("Begin with the columns’ names");
  const wide = checkbox(`Add coverage, lengths${search.has_taxonomy ? ", taxa" : ""} and the target’s title`);
  const columns = search.has_taxonomy ? `${MORE_COLUMNS},staxids,sscinames` : MORE_COLUMNS;
  const chosen = () => list.querySelector(":checked").value;
  const onchange = () => (header.input.disabled = wide.input.disabled = !TABLES.includes(chosen()));
  const list = el("fieldset.choices", { "aria-label": "Format", onchange }, choices);
  const errors = el("div");

  async function start(close) {
    const options = { header: header.input.checked, columns: wide.input.checked ? columns : null };
    const fields = { format: chosen(), query: part?.query.number, ranks: part?.ranks?.join() };
    try {
      await get(`v1/searches/${search.id}`); // a refusal of the download itself would replace the page
      download(`portal/searches/${search.id}/download`, {
        ...fields,
        ...(TABLES.includes(chosen()) && options),
      });
      close();
    } catch (error) {
      showFailure(errors, error);
    }
  }

  const content = [list, el("div.checks", header.node, wide.node), errors];
  const dialog = openDialog(`Download ${subject(search, part)}`, content, (close) =>
    button(".primary", "download", "Download", () => start(close)),
  );
  dialog.classList.add("wide");
}

function subject(search, part) {
  if (part?.ranks) return count(part.ranks.length, "chosen hit");
  return part
    ? `the ${count(part.query.hits, "hit")} of this query`
    : `the whole search (${count(search.hits, "hit")})`;
}
