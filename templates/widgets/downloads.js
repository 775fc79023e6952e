function render({ model, el }) {
  const waiting = new Map();
  const buttons = make("span");
  const status = make("p", { role: "alert" });
  el.classList.add("kob-downloads");
  el.append(make("b", {}, model.get("label")), buttons, status);

  function ask(event, format) {
    const ticket = unique();
    waiting.set(ticket, event.target);
    event.target.setAttribute("aria-busy", "true");
    status.textContent = "";
    model.send({ ticket, format });
  }

  follow(model, el, ["formats"], () => {
    const button = ([format, title]) =>
      make("button", { class: "kob-button", "data-key": format, title, onclick: (event) => ask(event, format) }, format);
    buttons.replaceChildren(...model.get("formats").map(button));
    status.textContent = "";
  });

  model.on("msg:custom", (message, buffers) => {
    if (!waiting.has(message.ticket)) return;
    waiting.get(message.ticket).removeAttribute("aria-busy");
    waiting.delete(message.ticket);
    if (message.error) {
      status.textContent = message.error;
      return;
    }
    const href = URL.createObjectURL(new Blob(buffers, { type: message.type }));
    make("a", { href, download: message.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  });
}

export default { render };
