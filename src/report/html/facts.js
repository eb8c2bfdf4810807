function omission({ omitted }) {
  return omitted > 0 && make("span.faint", ` and ${omitted} more (--all includes them)`);
}

/** One fact to a line. Those for which `differs` holds are marked. */
function factList(list, differs = () => false) {
  if (!list.facts.length) return make("p.faint", "none");
  const items = list.facts.map((fact) => make(differs(fact) ? "li.differs" : "li", data.texts[fact]));
  return make("div", make("ul.facts.mono", items), omission(list));
}

/** A list of facts that folds under its heading. */
function factGroup(heading, list, count, isOpen) {
  const summary = make("summary", make("span.count", String(count)), prose(heading));
  return Object.assign(make("details.group", summary, factList(list)), { open: isOpen });
}
