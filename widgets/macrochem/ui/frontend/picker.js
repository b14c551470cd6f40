// A labelled file input that is also a drop zone.

function render({ model, el }) {
  const label = document.createElement("label");
  label.className = "mc-picker";
  const input = Object.assign(document.createElement("input"), { type: "file", multiple: true });
  input.accept = ".csv,.tsv,.txt,.xlsx,.toml";
  const title = Object.assign(document.createElement("strong"), { textContent: "Upload a table" });
  label.append(input, title, " or drop it here (CSV, TSV, xlsx)");
  el.append(label);

  async function send(files) {
    if (!files.length) return;
    const names = files.map((file) => file.name);
    // A message beyond the server's limit would silently close the connection to the kernel.
    if (files.reduce((sum, file) => sum + file.size, 0) > model.get("most_bytes")) {
      return model.send({ names, problem: "size" });
    }
    try {
      model.send({ names }, undefined, await Promise.all(files.map((file) => file.arrayBuffer())));
    } catch {
      model.send({ names, problem: "unreadable" });
    }
  }

  input.onchange = async () => {
    await send([...input.files]);
    // So that choosing the same file again, after mending it, counts as a change.
    input.value = "";
  };
  label.ondragover = (event) => {
    event.preventDefault();
    event.stopPropagation();
  };
  label.ondrop = (event) => {
    label.ondragover(event);
    send([...event.dataTransfer.files]);
  };
}

export default { render };
