let pickers = [];

/** Two calling contexts side by side, with what only one of them has marked. */
function comparison(groups) {
  const columns = make("div.columns");
  const draw = () => {
    const chosen = pickers.map((picker) => groups[picker.selectedIndex]);
    chosen.forEach(({ place, more }, side) => {
      const other = new Set(chosen[1 - side].more.facts);
      const parts = [place && sourceView(place), factList(more, (fact) => !other.has(fact))];
      columns.children[side].lastChild.replaceWith(make("div.pile", parts));
    });
  };
  pickers = ["Left context", "Right context"].map((ariaLabel, selectedIndex) => {
    const picker = make("select", groups.map(({ callers }) => make("option", `from ${callers}`)));
    columns.append(make("div.pile", picker, make("div")));
    return Object.assign(picker, { ariaLabel, selectedIndex, onchange: draw });
  });
  draw();
  return columns;
}

function showFunction({ name, place, always, groups, omitted }) {
  pickers = [];
  main.replaceChildren(make("h2.mono", name), make("div", sourceView(place)),
    factGroup("In every context", always, always.facts.length + always.omitted, groups.length <= 1));
  if (groups.length > 1) {
    main.append(make("h3", "Also, by call site"), comparison(groups));
  } else if (groups.length) {
    main.append(make("p.faint", `Entered from ${groups[0].callers}.`));
  }
  if (omitted) main.append(make("p.faint", `${omitted} more call sites are left out (--all includes them).`));
}

function nextContext(side) {
  const picker = pickers[side];
  if (!picker) return;
  picker.selectedIndex = (picker.selectedIndex + 1) % picker.length;
  picker.onchange();
}

const list = chooser("Functions", ({ name, place, groups }) => [
  make("div.mono", name),
  make("div.faint", placeText(place), groups.length > 1 && ` \u00b7 ${groups.length} contexts`),
], showFunction);
const filter = filterBox("Filter by function or file", refresh);

function refresh() {
  main.replaceChildren(make("p.faint", "No function fits the filter."));
  const shown = data.functions.filter(({ name, place }) => fitsFilter(filter, `${name} ${placeText(place)}`));
  list.show(shown, Math.max(0, shown.findIndex(({ name }) => name === filter.value)));
}

const main = layOut([filter, list.node], [
  ["function", { j: () => list.move(1), k: () => list.move(-1) }],
  ["next context, left or right", { h: () => nextContext(0), l: () => nextContext(1) }],
  ["filter", { "/": () => filter.focus() }],
]);
refresh();
