// Shows the precomputed fit that matches the controls.
(() => {
  const { states, parts } = JSON.parse(document.getElementById("explorer-data").textContent);
  const root = document.getElementById("explorer");
  const form = root.querySelector("form");
  const checked = (name) => [...form.querySelectorAll(`[name=${name}]:checked`)].map((input) => input.value);
  const unpack = (layer) => Object.fromEntries(Object.entries(layer).map(([key, index]) => [key, parts[index]]));

  async function update() {
    const measured = checked("measured");
    const counted = measured.includes("cells");
    document.getElementById("explorer-pooling").disabled = !counted;
    const key = [measured.join("+"), counted ? checked("pooling") : "", checked("replicates")].join("|");
    const missing = measured.length ? "This quick build left that combination out." : "Tick at least one measurement.";
    const state = states[key] ?? { status: missing, warnings: [], charts: {} };

    document.getElementById("explorer-status").textContent = state.status;
    const warning = (text) => Object.assign(document.createElement("p"), { className: "warning", textContent: text });
    document.getElementById("explorer-warnings").replaceChildren(...state.warnings.map(warning));
    const drawings = [...root.querySelectorAll(".chart")].map((element) => {
      const spec = state.charts[element.dataset.quantity];
      element.hidden = !spec;
      return spec && macrochem.draw(element, { ...spec, layer: spec.layer.map(unpack) });
    });
    await Promise.all(drawings);
    root.dataset.shown = key;
  }

  // The address holds the choices, so that they survive Back and can be sent to someone.
  const chosen = new URLSearchParams(location.search);
  if (chosen.has("replicates")) {
    for (const input of form.querySelectorAll("input")) input.checked = chosen.getAll(input.name).includes(input.value);
  }
  form.addEventListener("change", () => {
    const choices = [...form.querySelectorAll(":checked")].map((input) => [input.name, input.value]);
    history.replaceState(null, "", `?${new URLSearchParams(choices)}`);
    update();
  });
  update();
})();
