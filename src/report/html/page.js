"use strict";
const [files, assumptions, data] =
  ["files", "assumptions", "data"].map((id) => JSON.parse(document.getElementById(id).textContent));
const ROWS_AT_ONCE = 200;

/** Makes `tag.class`. A string among the children becomes a text node, never markup. */
function make(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.className = classes.join(" ");
  for (const child of children.flat()) if (child) node.append(child);
  return node;
}

function placeText({ file, line, function: name }) {
  // The folders of a file outside the repository would fill the page.
  const path = files[file].path.replace(/^\/.*\//, "");
  return path ? `${path}:${line}` : name;
}

/** Text in which `names` are set as code. */
function prose(text) {
  return text.split("`").map((piece, at) => (at % 2 ? make("code", piece) : piece));
}

/** A list with one chosen row. Rows are made as they are needed, so that a long one opens at once. */
function chooser(label, row, onChoose) {
  const node = make("div.list");
  node.setAttribute("role", "group");
  node.setAttribute("aria-label", label);
  let items = [];
  let chosen = -1;
  function grow(count) {
    for (let at = node.children.length; at < Math.min(count, items.length); at++) {
      const button = make("button", row(items[at], at));
      button.tabIndex = -1;
      button.onclick = () => choose(at);
      node.append(button);
    }
  }
  function choose(at) {
    if (at < 0 || at >= items.length) return;
    grow(at + ROWS_AT_ONCE);
    const [old, button] = [node.children[chosen], node.children[at]];
    if (old) Object.assign(old, { ariaCurrent: "false", tabIndex: -1 });
    Object.assign(button, { ariaCurrent: "true", tabIndex: 0 });
    if (node.contains(document.activeElement)) button.focus();
    chosen = at;
    button.scrollIntoView({ block: "nearest" });
    onChoose(items[at], at);
  }
  node.onscroll = () => {
    if (node.scrollTop + 2 * node.clientHeight > node.scrollHeight) grow(node.children.length + ROWS_AT_ONCE);
  };
  node.onkeydown = (event) => {
    const distance = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!distance) return;
    event.preventDefault();
    choose(chosen + distance);
  };
  return {
    node,
    move: (distance) => choose(chosen + distance),
    show(newItems, first = 0) {
      [items, chosen] = [newItems, -1];
      node.replaceChildren();
      choose(first);
    },
  };
}

/**
 * The lines around a place. `notes(line)` gives what is said of each, if anything. It follows the
 * code in what room is left, or stands in full below it if `isOpen(line)` or after a click.
 */
function sourceView(place, notes = () => null, isOpen = () => true) {
  const { lines } = files[place.file];
  const rows = [];
  for (let line = place.line - place.reach; line <= place.line + place.reach; line++) {
    if (!(line in lines) && line !== place.line) continue;
    const code = lines[line] ?? make("span.faint", "The source is not available.");
    const said = notes(line);
    const note = said && make("span.note", said);
    const row = make("div.line", make("span.number", String(line)), make("span.code", code), note);
    if (note) {
      row.classList.toggle("open", isOpen(line));
      Object.assign(note, { tabIndex: 0, onclick: () => row.classList.toggle("open") });
      note.onkeydown = (event) => event.key === "Enter" && note.click();
    }
    row.ariaCurrent = String(line === place.line);
    rows.push(row);
  }
  const title = make("div.title", placeText(place), make("span.faint", ` in ${place.function}`));
  return make("div.source", title, make("div.lines", rows));
}

/** Scrolls a source view that is on the page to its place. */
function centre(source) {
  const [lines, row] = [".lines", "[aria-current=true]"].map((selector) => source.querySelector(selector));
  lines.scrollTop = row.offsetTop - lines.clientHeight / 3;
}

/** Puts the steps of a path into `parent`, and the source of the chosen one below them. */
function pathWalker(parent, path) {
  let source = make("div");
  const row = ({ place, note, depth }, at) => {
    const text = make("span", prose(note));
    text.style.marginLeft = `${Math.min(depth, 12) * 1.5 + 0.5}em`;
    return [make("span.faint.mono", `${at + 1}.`), text, make("span.faint.mono", ` ${placeText(place)}`)];
  };
  const steps = chooser("Steps of the path", row, ({ place }, chosen) => {
    const notes = (line) => {
      const here = path.map((step, at) => step.place.file === place.file && step.place.line === line
        && make(at === chosen ? "div" : "div.faint", `${at + 1}. `, prose(step.note)));
      return here.some(Boolean) && here;
    };
    source.replaceWith(source = sourceView(place, notes));
    centre(source);
  });
  parent.append(steps.node, source);
  steps.show(path);
  return steps;
}

function filterBox(label, onInput) {
  const box = make("input");
  Object.assign(box, { type: "search", placeholder: label, ariaLabel: label, oninput: onInput });
  return box;
}

function fitsFilter(box, text) {
  const lower = text.toLowerCase();
  return box.value.toLowerCase().split(/\s+/).every((word) => lower.includes(word));
}

/** Lays out the page and gives its main part. Each of `keys` is `[meaning, {key: action}]`. */
function layOut(navigation, keys) {
  const actions = Object.assign({}, ...keys.map(([, actions]) => actions));
  document.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.target.type === "search") {
      if (event.key === "Enter") event.target.blur();
    } else if (Object.hasOwn(actions, event.key)) {
      event.preventDefault();
      actions[event.key]();
    }
  };
  const help = keys.flatMap(([meaning, actions]) =>
    [...Object.keys(actions).flatMap((key) => [make("kbd", key), " "]), `${meaning}\u2003`]);
  const assumed = assumptions.length > 0 && make("details",
    make("summary", `Assumptions (${assumptions.length})`),
    make("ul", assumptions.map((text) => make("li", prose(text)))));
  const main = make("main");
  document.body.append(
    make("header", make("h1", document.title), Object.assign(make("p.summary", data.summary), { title: data.summary }), make("p.keys.faint", help), assumed),
    make("nav", navigation),
    main);
  return main;
}
