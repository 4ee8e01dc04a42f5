// A search's queries by their lowest common ancestors, as a tree of bars.

import { get } from "../api.js";
import { el, fill, inTurns } from "../dom.js";
import { count, number, percent } from "../format.js";
import { button, emptyState, showFailure } from "../widgets.js";

const FIRST_CLADES = 40;
const MOST_CLADES = 10_000;
const DEEPEST_INDENT = 10;
const OUTCOMES = {
  assigned: "placed",
  unassigned: "hit only proteins without a taxon",
  without_hits: "without hits",
};

export function taxonomyChart({ search, signal }) {
  const nextTurn = inTurns(signal);
  const body = el("div.stack");
  const rule = `Each query counts at the lowest common ancestor of its hits within ${search.settings.lca_top}% of its best score.`;
  const node = el("section.card.stack", el("div", el("h2", "Queries by clade"), el("p.hint", rule)), body);

  /** `trail` are the clades that the user has zoomed into. */
  async function show(trail = [], limit = FIRST_CLADES) {
    const turn = nextTurn();
    try {
      const summary = await get(`v1/searches/${search.id}/taxonomy`, { limit, root: trail.at(-1)?.id }, turn);
      const hadFocus = body.contains(document.activeElement);
      const none = emptyState("No query has a taxon", "None of the best hits is a protein with a taxon.");
      const hasMore = summary.taxa.length === limit && limit < MOST_CLADES;
      const more = () => show(trail, Math.min(limit * 5, MOST_CLADES));
      fill(
        body,
        outcomes(summary),
        trail.length > 0 && wayBack(trail),
        summary.taxa.length ? tree(summary, (clade) => show([...trail, clade])) : none,
        hasMore && el("div.table-foot", button(".small", null, "Show smaller clades", more)),
      );
      if (hadFocus) body.querySelector("button")?.focus({ preventScroll: true });
    } catch (error) {
      showFailure(body, error);
    }
  }

  function wayBack(trail) {
    const steps = [{ name: "All" }, ...trail.slice(0, -1)];
    return el(
      "div.actions",
      steps.map(({ name }, kept) => button(".small", "left", name, () => show(trail.slice(0, kept)))),
    );
  }

  return { node, show };
}

function outcomes(summary) {
  const parts = Object.entries(OUTCOMES).filter(([key]) => summary[key]);
  const bars = parts.map(([key]) => bar(key, summary[key] / summary.queries));
  const keys = parts.map(([key, words]) =>
    el("span", el(`i.swatch.${key}`), `${count(summary[key], "query")} ${words}`),
  );
  return el("figure", el("div.track.whole", bars), el("figcaption", el("span.keys", keys)));
}

function tree({ taxa, queries }, onZoom) {
  const largest = taxa[0].queries;
  const rows = taxa.map((clade) => {
    const canZoom = clade.depth > 0 && clade.queries > clade.direct;
    const zoom = { type: "button", title: "Show only this clade", onclick: () => onZoom(clade) };
    const name = el("th", { scope: "row" }, canZoom ? el("button", zoom, clade.name) : clade.name);
    name.append(" ", el("small", clade.rank === "no rank" ? "" : clade.rank));
    name.style.setProperty("--depth", Math.min(clade.depth, DEEPEST_INDENT));
    const below = clade.queries - clade.direct;
    return el(
      "tr",
      name,
      el("td.bars", el("div.track", bar("below", below / largest), bar("direct", clade.direct / largest))),
      el("td.number", number(clade.queries)),
      el("td.number.minor", percent((clade.queries / queries) * 100, 1)),
      el("td.number.minor", number(clade.direct)),
    );
  });
  const keys = el(
    "span.keys",
    el("span", el("i.swatch.below"), "in a clade below"),
    el("span", el("i.swatch.direct"), "at this taxon"),
  );
  const head = el(
    "tr",
    el("th", "Clade"),
    el("td.bars", keys),
    el("th.number", "Queries"),
    el("th.number.minor", "Share"),
    el("th.number.minor", "At taxon"),
  );
  return el("table.clades", el("thead", head), el("tbody", rows));
}

function bar(kind, share) {
  if (!share) return null;
  const node = el(`i.${kind}`);
  node.style.width = `${share * 100}%`;
  return node;
}
