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

const show = (frame) => (frame ? showFrame(frame) : showAnswer());
let shown;
const list = chooser(
  "Frames",
  (frame) => (frame ? [make("div.mono", frame.name), make("div.faint.mono", placeText(frame.place))] : make("b", "The answer")),
  (frame) => show(shown = frame));
const filter = filterBox("Filter the facts", () => show(shown));
const skipped = data.skippedFrames > 0 && make("p.faint", `${data.skippedFrames} outer frames are left out (--all includes them).`);
const main = layOut([filter, skipped, list.node], [
  ["frame", { j: () => list.move(1), k: () => list.move(-1) }],
  ["filter", { "/": () => filter.focus() }],
]);
list.show([null, ...data.frames], data.frames.length);
