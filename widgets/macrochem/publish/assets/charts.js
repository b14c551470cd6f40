// Redraws each static chart with Vega, to fit its column, take the page's colours and show tooltips.
window.macrochem = (() => {
  const NARROW = 520;
  const LETTER = 6.8; // The width of an average letter of a chart, in pixels, with some to spare.
  const states = new WeakMap();

  function fitted(source, width) {
    const spec = structuredClone(source);
    const inner = spec.spec ?? spec;
    if (spec.facet) {
      spec.columns = Math.max(1, Math.min(3, Math.floor(width / 155)));
      inner.width = Math.min(190, Math.floor(width / spec.columns) - 58);
    } else {
      spec.width = Math.min(width, 700);
      spec.autosize = { type: "fit-x", contains: "padding" };
    }
    // Vega does not wrap a title. Below a chart's usual width, the note on what its marks mean would be cut off.
    if (Array.isArray(spec.title?.text)) {
      const line = new RegExp(`\\S.{0,${Math.floor(width / LETTER)}}(?=\\s|$)|\\S+`, "g");
      spec.title.text = spec.title.text.flatMap((text) => text.match(line) ?? []);
    }
    if (width < NARROW) {
      for (const { encoding } of inner.layer) {
        for (const { legend, scale } of [encoding.color, encoding.shape].filter((channel) => channel?.legend)) {
          const longest = Math.max(...scale.domain.map((name) => name.length));
          legend.columns = Math.max(1, Math.floor((width - 60) / (6 * longest + 34)));
          legend.labelLimit = width - 100;
        }
        if (encoding.y?.type === "nominal") encoding.y.axis.labelLimit = width / 3;
      }
    }
    return spec;
  }

  function render(element) {
    const state = states.get(element);
    // Drawing is asynchronous, so each one waits for the last, and the newest always ends on top.
    state.done = state.done.then(async () => {
      const width = Math.floor(element.clientWidth);
      if (!width || (state.width === width && state.drawn === state.spec)) return;
      Object.assign(state, { width, drawn: state.spec });
      const options = { renderer: "svg", actions: false, defaultStyle: false, config: window.macrochemTheme };
      const target = document.createElement("div");
      const result = await vegaEmbed(target, fitted(state.spec, width), options);
      state.result?.finalize();
      state.result = result;
      element.replaceChildren(target);
      element.dataset.drawn = "true";
    });
    return state.done;
  }

  // A chart in a closed section has no width until the section opens, which this notices too.
  const observer = new ResizeObserver((entries) => entries.forEach(({ target }) => render(target)));

  function draw(element, spec) {
    states.set(element, Object.assign(states.get(element) ?? { done: Promise.resolve() }, { spec }));
    observer.observe(element);
    return render(element);
  }

  document.addEventListener("DOMContentLoaded", () => {
    for (const source of document.querySelectorAll("script.chart-spec")) {
      draw(source.previousElementSibling, JSON.parse(source.textContent));
    }
  });
  return { draw };
})();
