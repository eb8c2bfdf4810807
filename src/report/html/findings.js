const rules = new Map(data.rules.map((rule) => [rule.name, rule]));
const ruleLabel = ({ rule }) => make(`b.${rules.get(rule).severity}`, rule);
let steps;

function showFinding(finding) {
  main.replaceChildren(
    make("h2", ruleLabel(finding), ": ", prose(finding.message)),
    make("p", make("span.faint", "Stack "), make("code", finding.stack)));
  const alone = [{ place: finding.place, note: finding.message, depth: 0 }];
  steps = pathWalker(main, finding.path.length ? finding.path : alone);
  main.append(make("details", make("summary", "About this rule"), make("pre", rules.get(finding.rule).explanation)));
}

const list = chooser("Findings", (finding) => [
  make("div", ruleLabel(finding), make("span.faint.mono", ` ${placeText(finding.place)}`)),
  make("div", prose(finding.message)),
], showFinding);

const switches = new Map();
for (const { rule } of data.findings) {
  if (!switches.has(rule)) switches.set(rule, { count: 0, box: make("input") });
  switches.get(rule).count++;
}
const labels = [...switches].map(([rule, { count, box }]) => {
  Object.assign(box, { type: "checkbox", checked: true, onchange: refresh });
  return make("label", box, ` ${rule} (${count})`);
});
const filter = filterBox("Filter by file, function or text", refresh);

function refresh() {
  const shown = data.findings.filter(({ rule, message, place }) => switches.get(rule).box.checked
    && fitsFilter(filter, `${rule} ${message} ${placeText(place)} ${place.function}`));
  main.replaceChildren(make("p.faint", data.findings.length ? "No finding fits the filter." : "No findings."));
  list.show(shown);
}

const main = layOut([filter, ...labels, list.node], [
  ["finding", { j: () => list.move(1), k: () => list.move(-1) }],
  ["step", { n: () => steps?.move(1), p: () => steps?.move(-1) }],
  ["filter", { "/": () => filter.focus() }],
]);
refresh();
