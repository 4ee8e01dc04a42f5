// The fields that narrow the table of hits.

import { el } from "../dom.js";
import { field } from "../widgets.js";

export function hitFilter(onChange) {
  const percentage = { type: "number", min: 0, max: 100, step: "any", placeholder: "0" };
  const text = el("input", { type: "search", placeholder: "Id, name or organism" });
  const identity = el("input", percentage);
  const cover = el("input", percentage);
  const evalue = el("input", { type: "number", min: 0, step: "any", placeholder: "any" });
  const node = el(
    "div.hit-filter",
    { oninput: onChange },
    field("Filter hits", text),
    field("Identity ≥ %", identity),
    field("Coverage ≥ %", cover),
    field("E-value ≤", evalue),
  );

  function apply(hits) {
    const words = text.value.toLowerCase().split(/\s+/);
    const largest = evalue.value === "" ? Infinity : Number(evalue.value);
    return hits.filter((hit) => {
      const header = `${hit.target} ${hit.target_description} ${hit.organism}`.toLowerCase();
      const isGood = hit.identity >= Number(identity.value) && hit.query_cover >= Number(cover.value);
      return isGood && hit.evalue <= largest && words.every((word) => header.includes(word));
    });
  }

  return { node, apply };
}
