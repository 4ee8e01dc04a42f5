// A search's queries, a page at a time, so that their number does not matter.

import { get } from "../api.js";
import { debounce, el, fill, inTurns } from "../dom.js";
import { count, evalue, number, splitDescription, splitHeader } from "../format.js";
import { checkbox, iconButton, showFailure } from "../widgets.js";

const PAGE = 25;
const PLACE = /^#(\d{1,15})$/;

export function queryList({ search, signal }, onChoose) {
  const nextTurn = inTurns(signal);
  const attributes = { type: "search", placeholder: "Name, or #number", "aria-label": "Find a query" };
  const finder = el("input", { ...attributes, oninput: debounce(filter, 250) });
  const matched = checkbox("Only those with hits", { onchange: filter });
  const items = el("ol.queries", { onkeydown: moveFocus });
  const range = el("span.hint", { "aria-live": "polite" });
  const back = iconButton("left", "Previous page", turnBack);
  const forth = iconButton("right", "Next page", turnForth);
  let page = { start: 0, queries: [], next: null };
  let earlierStarts = []; // under a filter, the way back cannot be computed
  let marked = null;

  const text = () => (PLACE.test(finder.value.trim()) ? "" : finder.value.trim());
  const isFiltered = () => text() !== "" || matched.input.checked;

  async function load(start) {
    const turn = nextTurn();
    const queries = [];
    let next = start;
    items.ariaBusy = "true";
    try {
      // The service looks only so far in one call.
      while (next !== null && queries.length < PAGE) {
        const asked = {
          start: next,
          limit: PAGE - queries.length,
          text: text(),
          matched: matched.input.checked,
        };
        const answer = await get(`portal/searches/${search.id}/queries`, asked, turn);
        queries.push(...answer.queries);
        next = answer.next;
      }
      page = { start, queries, next };
      show();
    } catch (error) {
      showFailure(items, error);
    }
    if (!turn.aborted) items.ariaBusy = null;
  }

  function show() {
    const { start, queries, next } = page;
    const before = isFiltered() ? earlierStarts.length * PAGE : start;
    const span = `${number(before + 1)}–${number(before + queries.length)}`;
    fill(items, queries.length ? queries.map(item) : el("li.none", "No query matches."));
    range.textContent = queries.length
      ? `${span} ${isFiltered() ? "of those found" : `of ${number(search.queries)}`}`
      : "";
    back.disabled = before === 0;
    forth.disabled = next === null;
    items.scrollTop = 0;
    mark(marked);
  }

  function item(query) {
    const { id, description } = splitHeader(query.header);
    const found = query.hits
      ? `${count(query.hits, "hit")} · best E-value ${evalue(query.best_evalue)}`
      : "No hits";
    const { name } = splitDescription(description);
    const attributes = { type: "button", value: query.number, onclick: () => onChoose(query.number) };
    return el("li", el("button", attributes, el("strong", id), name && el("span", name), el("small", found)));
  }

  /** The list is one stop for the tab key, and the arrows move within it. */
  function mark(chosen) {
    marked = chosen;
    const buttons = [...items.querySelectorAll("button")];
    const current = buttons.find((button) => Number(button.value) === marked);
    for (const button of buttons) {
      button.ariaCurrent = button === current ? "true" : null;
      button.tabIndex = button === (current ?? buttons[0]) ? 0 : -1;
    }
    if (current) scrollWithin(items, current);
  }

  function moveFocus(event) {
    const line = event.target.closest("li");
    const other = { ArrowUp: line?.previousSibling, ArrowDown: line?.nextSibling }[event.key];
    if (!other) return;
    event.preventDefault();
    other.firstChild.focus();
    other.firstChild.click();
  }

  function reveal(chosen) {
    mark(chosen);
    const isShown = page.queries.some((query) => query.number === chosen);
    if (!isShown && !isFiltered()) return load(chosen - (chosen % PAGE));
  }

  function filter() {
    const place = finder.value.trim().match(PLACE)?.[1];
    earlierStarts = [];
    if (!place) return load(0);
    const chosen = Math.min(Math.max(Number(place), 1), search.queries) - 1;
    matched.input.checked = false;
    onChoose(chosen);
    load(chosen - (chosen % PAGE));
  }

  function turnBack() {
    if (!items.ariaBusy) load(isFiltered() ? earlierStarts.pop() : page.start - PAGE);
  }

  function turnForth() {
    if (items.ariaBusy) return;
    earlierStarts.push(page.start);
    load(page.next);
  }

  const head = el("div.list-head", finder, matched.node);
  const node = el(
    "nav.card.flush.query-list",
    { "aria-label": "Queries" },
    head,
    items,
    el("div.pager", back, range, forth),
  );
  return { node, mark, reveal };
}

/** Unlike scrollIntoView, this leaves the page where it is. */
function scrollWithin(list, item) {
  const lowest = item.offsetTop + item.offsetHeight - list.clientHeight;
  list.scrollTop = Math.min(Math.max(list.scrollTop, lowest), item.offsetTop);
}
