const fitting = ({ facts }) => facts.filter((fact) => fitsFilter(filter, data.texts[fact]));

/** A group with the facts that fit the filter, which also opens it. */
function filteredGroup(heading, list, count, isOpen) {
  const facts = fitting(list);
  return facts.length > 0 && factGroup(heading, { ...list, facts }, filter.value ? facts.length : count, isOpen || !!filter.value);
}

function showAnswer() {
  const groups = data.sections.map(({ heading, list, count, isOpen }) => filteredGroup(heading, list, count, isOpen));
  const none = !groups.some(Boolean) && make("p.faint", filter.value ? "No fact fits the filter." : "none");
  answer.replaceChildren(make("div", make("h2", "The answer"), data.remark && make("p.warning", prose(data.remark)), groups, none));
}

function showFrame({ name, place, always, lines }) {
  const numbers = Object.keys(lines).map(Number);
  const notes = (line) => {
    const facts = line in lines ? fitting(lines[line]) : [];
    const above = lines[numbers[numbers.indexOf(line) - 1]]?.facts ?? [];
    const listed = (facts) => {
      const texts = facts.map((fact) => data.texts[fact]);
      return texts.join(texts.some((text) => text.includes(": ")) ? ";\n" : ", ");
    };
    const brief = listed(facts.filter((fact) => !above.includes(fact))) || "\u2026";
    return facts.length > 0 && [make("span.brief", brief), make("span.full", listed(facts), omission(lines[line]))];
  };
  const source = sourceView(place, notes, (line) => line === place.line);
  main.replaceChildren(
    make("h2.mono", name),
    filteredGroup("At all these lines", always, always.facts.length + always.omitted, false) || "",
    make("p.faint", "After a line: what holds just before it and not before the line above. Click there for all that holds."),
    source);
  centre(source);
}

function showReason({ fact, stack, path, remark }) {
  main.replaceChildren(
    make("h2", "Why ", make("code", fact)),
    path ? make("p", make("span.faint", "Stack "), make("code", stack)) : make("p.faint", remark));
  if (path) steps = pathWalker(main, path);
}

function show(item) {
  steps = undefined;
  if (item?.fact) showReason(item);
  else if (item) showFrame(item);
}

function row(item) {
  if (item.fact) return make("div", make("span.faint", "Why "), make("span.mono", item.fact));
  return make("div.mono", item.name);
}

let shown, steps;
const reasons = data.reasons?.shown ?? [];
const list = chooser("Frames and paths", row, (item) => show(shown = item));
const answer = make("div.answer");
const filter = filterBox("Filter the facts", () => {
  showAnswer();
  show(shown);
});
const skipped = data.skippedFrames > 0 && make("p.faint", `${data.skippedFrames} outer frames are left out (--all includes them).`);
const unexplained = data.reasons?.omitted > 0 && make("p.faint", `${data.reasons.omitted} more paths are left out (--all includes them).`);
const main = layOut([filter, skipped, unexplained, list.node, answer], [
  ["frame", { j: () => list.move(1), k: () => list.move(-1) }],
  ...(reasons.length ? [["step", { n: () => steps?.move(1), p: () => steps?.move(-1) }]] : []),
  ["filter", { "/": () => filter.focus() }],
]);
showAnswer();
list.show([...data.frames, ...reasons]);
