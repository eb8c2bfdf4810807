function showAnswer() {
  const facts = data.answer.facts.filter((fact) => fitsFilter(filter, data.texts[fact]));
  main.replaceChildren(make("h2", "The answer"), factList({ ...data.answer, facts }));
}

function showFrame({ name, place, always, lines }) {
  const beside = (line) => {
    if (!(line in lines)) return "";
    const texts = lines[line].facts.map((fact) => data.texts[fact]).filter((text) => fitsFilter(filter, text));
    if (!texts.length) return [make("span.faint", "\u2013"), omission(lines[line])];
    return [texts.join(texts.some((text) => text.includes(": ")) ? "\n" : ", "), omission(lines[line])];
  };
  const facts = always.facts.filter((fact) => fitsFilter(filter, data.texts[fact]));
  main.replaceChildren(
    make("h2.mono", name),
    make("h3", "At all these lines"),
    factList({ ...always, facts }),
    make("h3", "Also, just before each line"),
    sourceView(place, beside));
  main.querySelector("tr[aria-current=true]").scrollIntoView({ block: "nearest" });
}

function showReason({ fact, stack, path, remark }) {
  main.replaceChildren(
    make("h2", "Why ", make("code", fact)),
    path ? make("p", make("span.faint", "Stack "), make("code", stack)) : make("p.faint", remark));
  if (path) steps = pathWalker(main, path);
}

function show(item) {
  steps = undefined;
  if (!item) showAnswer();
  else if (item.fact) showReason(item);
  else showFrame(item);
}

function row(item) {
  if (!item) return make("b", "The answer");
  if (item.fact) return make("div", make("span.faint", "Why "), make("span.mono", item.fact));
  return [make("div.mono", item.name), make("div.faint.mono", placeText(item.place))];
}

let shown, steps;
const reasons = data.reasons?.shown ?? [];
const list = chooser("Frames and paths", row, (item) => show(shown = item));
const filter = filterBox("Filter the facts", () => show(shown));
const skipped = data.skippedFrames > 0 && make("p.faint", `${data.skippedFrames} outer frames are left out (--all includes them).`);
const unexplained = data.reasons?.omitted > 0 && make("p.faint", `${data.reasons.omitted} more paths are left out (--all includes them).`);
const main = layOut([filter, skipped, unexplained, list.node], [
  ["frame", { j: () => list.move(1), k: () => list.move(-1) }],
  ...(reasons.length ? [["step", { n: () => steps?.move(1), p: () => steps?.move(-1) }]] : []),
  ["filter", { "/": () => filter.focus() }],
]);
list.show([null, ...data.frames, ...reasons], data.frames.length + (reasons.length ? 1 : 0));
