const point = { place: data.point, branches: "", note: "the point that was asked about" };
const key = (file, line) => `${file}:${line}`;
const marked = new Map(data.lines.map((line) => [key(line.place.file, line.place.line), line]));
let steps;

/** The source around a line, with every line of the slice marked. */
function showLine({ place, path }) {
  const source = sourceView(place, (line) => marked.get(key(place.file, line))?.note || null, () => false);
  for (const row of source.querySelectorAll(".line")) {
    row.classList.toggle("marked", marked.has(key(place.file, row.firstChild.textContent)));
  }
  main.replaceChildren(data.remark ? make("p.warning", data.remark) : "", source);
  centre(source);
  steps = path?.length ? pathWalker(main, path) : undefined;
}

const list = chooser("Lines of the slice", ({ place, branches, note }) =>
  make("div.tree", make("span.faint", filter.value ? "" : branches), placeText(place), make("span.faint", ` ${note}`)), showLine);
const filter = filterBox("Filter by file, function or variable", refresh);

function refresh() {
  const fits = ({ place, note }) => fitsFilter(filter, `${placeText(place)} ${place.function} ${note}`);
  main.replaceChildren(make("p.faint", "No line fits the filter."));
  list.show([point, ...data.lines].filter(fits));
}

const omitted = data.omitted > 0 && make("p.faint", `${data.omitted} more lines are left out (--all includes them).`);
const main = layOut([filter, omitted, list.node], [
  ["line", { j: () => list.move(1), k: () => list.move(-1) }],
  ...(data.lines.some((line) => line.path) ? [["step", { n: () => steps?.move(1), p: () => steps?.move(-1) }]] : []),
  ["filter", { "/": () => filter.focus() }],
]);
refresh();
