function render({ model, el }) {
  const suggestions = make("datalist", { id: unique() });
  const list = make("div");
  const label = model.get("label");
  el.classList.add("kob-entry-list");
  el.append(make("fieldset", {}, make("legend", {}, label), list), suggestions);

  const row = (line) => {
    let typed = false;
    const send = () => {
      if (typed) model.send({ line, text: input.value });
      typed = false;
    };
    // An open list of suggestions swallows the Enter that would commit the text, and picking one commits nothing.
    const oninput = (event) => {
      typed = true;
      if (!event.inputType || event.inputType === "insertReplacementText") send();
    };
    const onkeyup = (event) => event.key === "Enter" && send();
    const attributes = { type: "text", list: suggestions.id, placeholder: model.get("blank") };
    const input = make("input", { ...attributes, oninput, onkeyup, onchange: send });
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
