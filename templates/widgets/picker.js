function render({ model, el }) {
  const id = unique();
  const chips = make("span", { class: "kob-chips" });
  const select = make("select", { id, onchange: () => send([...model.get("chosen"), Number(select.value)]) });
  const send = (chosen) => model.send({ chosen });
  el.classList.add("kob-picker");
  el.append(make("label", { for: id }, model.get("label")), make("div", {}, chips, select));

  follow(model, el, ["captions", "chosen"], () => {
    const captions = model.get("captions");
    const chosen = model.get("chosen");
    const chip = (at) => {
      const onclick = () => {
        send(chosen.filter((other) => other !== at));
        select.focus();
      };
      return make("button", { class: "kob-chip", "aria-label": `Remove ${captions[at]}`, onclick }, captions[at]);
    };
    chips.replaceChildren(...chosen.map(chip));
    select.replaceChildren(
      make("option", { value: "" }, chosen.length ? "Add…" : model.get("blank")),
      ...captions.flatMap((caption, at) => (chosen.includes(at) ? [] : [make("option", { value: at }, caption)])),
    );
  });
}

export default { render };
