// The picture of where hits lie on their query, coloured by score.

import { el, fill, svg } from "../dom.js";
import { count, evalue, number, percent } from "../format.js";

// The least bit score of each colour. These are the classes that users know from BLAST.
const CLASSES = [
  [0, "under 40"],
  [40, "40–50"],
  [50, "50–80"],
  [80, "80–200"],
  [200, "200 or more"],
];
const LANES = 30;
const LANE_HEIGHT = 8;
const RULER_HEIGHT = 34;
const GAP = 0.004; // between neighbours in a lane, as a share of the query

export function scoreClass(bits) {
  return `score-${CLASSES.findLastIndex(([least]) => bits >= least)}`;
}

export function overview(query, onChoose) {
  const picture = svg("svg.overview", { role: "img" });
  const note = el("span");
  const keys = CLASSES.map(([least, words]) => el("span", el(`i.swatch.${scoreClass(least)}`), words));
  const legend = el("figcaption", el("span.keys", el("span", "Bit score"), keys), note);

  /** `hits` come best first. */
  function show(hits) {
    const placed = intoLanes(hits, query.length);
    const lanes = placed.reduce((most, { lane }) => Math.max(most, lane + 1), 0);
    picture.setAttribute("height", RULER_HEIGHT + lanes * LANE_HEIGHT);
    picture.ariaLabel = `Where ${count(placed.length, "hit")} lie on the query. The table lists them.`;
    note.textContent =
      placed.length < hits.length ? `${number(placed.length)} of ${number(hits.length)} drawn` : "";
    fill(
      picture,
      ruler(query.length),
      placed.map((place) => bar(place, onChoose)),
    );
  }

  return { node: el("figure", picture, legend), show };
}

/** Each hit takes the highest lane with room for it, so that the domains or genes of a query stand side by side. */
function intoLanes(hits, length) {
  const lanes = Array.from({ length: LANES }, () => []);
  return hits.flatMap((hit) => {
    const start = (Math.min(hit.query_start, hit.query_end) - 1) / length;
    const end = Math.max(hit.query_start, hit.query_end) / length;
    const lane = lanes.findIndex((taken) =>
      taken.every((other) => other.end + GAP <= start || end + GAP <= other.start),
    );
    if (lane < 0) return [];
    lanes[lane].push({ start, end });
    return { hit, start, end, lane };
  });
}

function bar({ hit, start, end, lane }, onChoose) {
  const lines = [
    `${hit.target} ${hit.name}`,
    `${hit.query_start}–${hit.query_end} · ${hit.bit_score.toFixed(1)} bits · E ${evalue(hit.evalue)}`,
    `${percent(hit.identity, 1)} identical`,
  ];
  const box = {
    x: `${start * 100}%`,
    width: `${Math.max(end - start, GAP / 2) * 100}%`,
    height: LANE_HEIGHT - 2.5,
  };
  const attributes = { ...box, y: RULER_HEIGHT + lane * LANE_HEIGHT, rx: 2, onclick: () => onChoose(hit) };
  return svg(`rect.hit.${scoreClass(hit.bit_score)}`, attributes, svg("title", lines.join("\n")));
}

function ruler(length) {
  const magnitude = 10 ** Math.floor(Math.log10(Math.max(length / 6, 1)));
  const step = [1, 2, 5, 10].map((factor) => factor * magnitude).find((size) => length / size <= 6);
  const inner = [];
  for (let position = step; position < length * 0.88; position += step)
    if (position > 1) inner.push(position);
  const tick = (position, x, anchor) => [
    svg("text", { x, y: 11, "text-anchor": anchor }, number(position)),
    anchor === "middle" && svg("line", { x1: x, x2: x, y1: 15, y2: "100%" }),
  ];
  return [
    tick(1, 0, "start"),
    inner.map((position) => tick(position, `${((position - 0.5) / length) * 100}%`, "middle")),
    tick(length, "100%", "end"),
    svg("rect.query-bar", { y: 18, width: "100%", height: 9, rx: 3 }),
  ];
}
