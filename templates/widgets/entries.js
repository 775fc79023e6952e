function render({ model, el }) {
  const suggestions = make("datalist", { id: unique() });
  const list = make("div");
  const label = model.get("label");
  el.classList.add("kob-entry-list");
  el.append(make("fieldset", {}, make("legend", {}, label), list), suggestions);

  const row = (line) => {
    const onchange = (event) => model.send({ line, text: event.target.value });
    const input = make("input", { type: "text", list: suggestions.id, placeholder: model.get("blank"), onchange });
    return make("label", {}, make("span"), input);
  };

  // Rows are reused, so that the answer to one entry does not wipe out the next while it is typed.
  follow(model, el, ["lines"], () => {
    const lines = model.get("lines");
    while (list.children.length > lines.length) list.lastChild.remove();
    lines.forEach(([caption, text], line) => {
      const [span, input] = (list.children[line] ?? list.appendChild(row(line))).children;
      if (input !== document.activeElement || span.textContent !== caption) input.value = text;
      span.textContent = span.title = caption;
      input.setAttribute("aria-label", `${label}: ${caption}`);
    });
    const used = new Set(lines.map(([, text]) => text).filter(Boolean));
    suggestions.replaceChildren(...[...used].map((value) => make("option", { value })));
  });
}

export default { render };
