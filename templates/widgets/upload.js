// The kernel asks for each chunk in turn, so no message is large and none is sent before the last has arrived.
function render({ model, el }) {
  let file = null;
  let transfer = null;
  const label = model.get("label");
  const input = make("input", { type: "file", accept: model.get("accept"), hidden: true, onchange: begin });
  const button = make("button", { class: "kob-button", onclick: () => input.click() }, label);
  const progress = make("progress", { hidden: true, "aria-label": "Upload" });
  el.classList.add("kob-upload");
  el.append(button, input, progress);

  function begin() {
    if (!input.files.length) return;
    [file] = input.files;
    transfer = unique();
    input.value = "";
    model.send({ transfer, name: file.name, size: file.size });
  }

  model.on("msg:custom", async (message) => {
    if (message.transfer !== transfer) return;
    progress.hidden = Boolean(message.done);
    if (message.done) return;
    progress.value = message.start / file.size;
    try {
      const chunk = await file.slice(message.start, message.stop).arrayBuffer();
      model.send({ transfer: message.transfer }, undefined, [chunk]);
    } catch {
      model.send({ transfer: message.transfer, failed: true });
    }
  });
}

export default { render };
