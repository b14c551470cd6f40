// Shows the HTML that form.py draws, and tells it what the user does.

// Jupyter's servers close the connection at a message of 10 MiB.
const PART_BYTES = 4e6;
const STEPS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], Enter: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

const identity = (node) => `${node.nodeName} ${node.dataset?.name ?? node.dataset?.part ?? ""}`;

// Make the children of `old` like those of `fresh`, keeping the nodes that stay, and so the focus and the scrolling.
function morph(old, fresh, typing) {
  const wanted = [...fresh.childNodes];
  wanted.forEach((node, i) => {
    const later = [...old.childNodes].slice(i);
    const kept = later.find((other) => identity(other) === identity(node));
    // Moving a node would take its focus, so those before it go instead.
    if (kept) for (const other of later.slice(0, later.indexOf(kept))) other.remove();
    if (kept) update(kept, node, typing);
    else old.insertBefore(node, later[0] ?? null);
  });
  while (old.childNodes.length > wanted.length) old.lastChild.remove();
}

function update(node, fresh, typing) {
  if (node.nodeType !== Node.ELEMENT_NODE) return void (node.data !== fresh.data && (node.data = fresh.data));
  const { value, checked } = fresh;
  // What the user has opened, or has come to in a grid, is theirs.
  const own = node.nodeName === "DETAILS" ? "open" : node.closest(".mc-sheet td") ? "tabindex" : "";
  for (const { name } of [...node.attributes]) if (name !== own && !fresh.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of fresh.attributes) {
    if (name !== own && node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  morph(node, fresh, typing);
  if (node.type === "checkbox") node.checked = checked;
  else if (node.matches("select, input[type=text]") && node !== typing && node.value !== value) node.value = value;
}

// A grid is one stop for Tab, and the arrows move within it.
function moveInGrid(event, commit) {
  const { target, key } = event;
  const cell = target.closest(".mc-sheet td");
  if (!cell || !STEPS[key]) return;
  const [down, right] = STEPS[key];
  if (right && target.type === "text") {
    const { selectionStart: from, selectionEnd: to, value } = target;
    const whole = from === 0 && to === value.length;
    if (!whole && !(right < 0 ? to === 0 : from === value.length)) return;
  }
  const row = cell.closest("tbody").rows[cell.parentNode.sectionRowIndex + down];
  const next = row?.cells[cell.cellIndex + right]?.querySelector("input");
  if (!next) return;
  event.preventDefault();
  // Firefox may report no change when it is a script that moves the focus.
  commit(target);
  next.focus();
  next.select();
}

function mendGrids(el) {
  for (const body of el.querySelectorAll(".mc-sheet tbody")) {
    const inputs = [...body.querySelectorAll("input")];
    const stop = inputs.find((i) => i === document.activeElement) ?? inputs.find((i) => i.tabIndex === 0) ?? inputs[0];
    for (const input of inputs) input.tabIndex = input === stop ? 0 : -1;
  }
}

async function reveal(el, key) {
  // Its tab may be opening only now.
  for (let tries = 0; tries < 60 && !el.offsetParent; tries++) await new Promise(requestAnimationFrame);
  const field = el.querySelector(`[data-key="${CSS.escape(key)}"]`);
  if (!field) return;
  for (let node = field; node; node = node.parentElement) if (node.nodeName === "DETAILS") node.open = true;
  field.scrollIntoView({ block: "center" });
  field.querySelector("input, select, textarea, button")?.focus({ preventScroll: true });
  field.animate({ background: ["#e69f0066", "transparent"] }, 2000);
}

function render({ model, el }) {
  const stop = new AbortController();
  const listen = (node, type, listener) => node.addEventListener(type, listener, { signal: stop.signal });
  el.classList.add("mc-form", "tex2jax_ignore", "mathjax_ignore");
  const mine = `${Math.random()} `;
  let sent = 0;
  let awaited = null;
  let typing = null;

  function draw() {
    const { html, ticket } = model.get("drawing");
    // A drawing from before the user's last change would undo it on the screen.
    if (awaited && ticket !== awaited) return;
    el.ariaBusy = awaited = null;
    const template = document.createElement("template");
    template.innerHTML = html;
    morph(el, template.content, typing);
    mendGrids(el);
  }

  function nextTicket() {
    el.ariaBusy = "true";
    return (awaited = mine + ++sent);
  }

  const send = (message, ticket = nextTicket()) => model.send({ type: "event", ...message, ticket });

  async function sendFiles(name, files) {
    if (!files.length) return;
    const message = { name, files: files.map((file) => file.name) };
    const ticket = nextTicket();
    if (files.reduce((sum, file) => sum + file.size, 0) > model.get("most_bytes")) message.problem = "size";
    try {
      for (const [number, file] of message.problem ? [] : files.entries()) {
        const content = await file.arrayBuffer();
        for (let at = 0; at < content.byteLength; at += PART_BYTES) {
          model.send({ type: "part", ticket, file: number }, undefined, [content.slice(at, at + PART_BYTES)]);
        }
      }
    } catch {
      message.problem = "unreadable";
    }
    awaited = ticket;
    send(message, ticket);
  }

  function commit(box) {
    if (box !== typing) return;
    typing = null;
    send({ name: box.dataset.name, value: box.value });
  }

  listen(el, "input", ({ target }) => (typing = target.type === "text" ? target : typing));
  listen(el, "focusin", () => mendGrids(el));
  listen(el, "keydown", (event) => moveInGrid(event, commit));
  listen(el, "change", async ({ target }) => {
    const { name } = target.dataset;
    if (!name) return;
    if (target.type === "text") return commit(target);
    if (target.type !== "file") return send({ name, value: target.type === "checkbox" ? target.checked : target.value });
    await sendFiles(name, [...target.files]);
    // So that choosing the same file again, after mending it, counts as a change.
    target.value = "";
  });
  listen(el, "click", ({ target }) => {
    const { name, action, sends } = target.closest("button")?.dataset ?? {};
    if (action) send({ type: "action", action: JSON.parse(action) });
    else if (name) send({ name, value: sends && target.parentNode.querySelector(sends).value });
  });

  // Files can be dropped, and a table pasted, anywhere on the page that shows a control for it.
  function receiver(event, kind) {
    const around = el.closest(".mc-app") ?? el.closest(".mc-panel");
    const near = around && (around.contains(event.target) || event.target.contains(around));
    return near && el.offsetParent ? el.querySelector(`[data-${kind}]`) : null;
  }
  for (const type of ["dragover", "drop"]) {
    const listener = (event) => {
      const input = event.dataTransfer.types.includes("Files") && receiver(event, "drop");
      if (!input) return;
      event.preventDefault();
      event.stopPropagation();
      if (type === "drop") sendFiles(input.dataset.name, [...event.dataTransfer.files]);
    };
    document.addEventListener(type, listener, { signal: stop.signal, capture: true });
  }
  listen(document, "paste", (event) => {
    const taker = receiver(event, "paste");
    const editing = event.target.closest?.("input[type=text], textarea, [contenteditable=true]");
    // A box of several lines takes the text itself, unless it is the empty one for a table.
    if (!taker || (editing && editing.type !== "text" && (editing !== taker || taker.value))) return;
    // A spreadsheet puts a picture of the cells on the clipboard too.
    const value = event.clipboardData.getData("text/plain");
    if (editing && !value.trim().includes("\n")) return;
    event.preventDefault();
    if (value.trim()) send({ name: taker.dataset.paste, value });
    else sendFiles(el.querySelector("[data-drop]").dataset.name, [...event.clipboardData.files]);
  });

  model.on("change:drawing", draw);
  model.on("msg:custom", (message, buffers) => {
    if (message.type === "reveal") reveal(el, message.key);
    if (message.type === "file" && message.ticket.startsWith(mine)) save(message.name, buffers[0]);
  });
  draw();
  model.send({ type: "hello" });
  return () => stop.abort();
}

export default { render };
