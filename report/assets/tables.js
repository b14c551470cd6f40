// A table that does not fit the screen would scroll sideways, where its last columns go unseen. So a table of
// numbers is cut into parts that each repeat the first column, and in any other table each row becomes a card.
document.addEventListener("DOMContentLoaded", () => {
  const main = document.querySelector("main");
  const tables = [...main.querySelectorAll("table")].filter((table) => table.tHead);
  for (const table of tables) {
    const headers = [...table.tHead.rows[0].cells].map((cell) => cell.textContent.trim());
    for (const row of table.tBodies[0].rows) {
      for (const cell of [...row.cells]) {
        const value = document.createElement("span");
        value.append(...cell.childNodes);
        cell.append(value);
        cell.dataset.label = headers[cell.cellIndex];
        cell.classList.toggle("blank", !value.textContent.trim());
        if (cell.cellIndex > 0 && /\p{L}/u.test(value.textContent)) table.dataset.words = "";
      }
    }
  }

  function copyOf(table, keeps) {
    const part = table.cloneNode(true);
    part.classList.add("part");
    for (const row of part.rows) [...row.cells].forEach((cell, i) => i > 0 && !keeps(i) && cell.remove());
    return part;
  }

  // Into as few equal parts as fit.
  function cut(table, fits) {
    const columns = table.tHead.rows[0].cells.length - 1;
    for (let count = 2; count <= columns; count++) {
      const partOf = (column) => Math.floor(((column - 1) * count) / columns);
      const parts = Array.from({ length: count }, (_, part) => copyOf(table, (column) => partOf(column) === part));
      table.after(...parts);
      if (parts.every(fits)) return table.classList.add("cut");
      parts.forEach((part) => part.remove());
    }
    table.classList.add("cards");
  }

  let width;
  new ResizeObserver(() => {
    if (width === main.clientWidth) return;
    width = main.clientWidth;
    const fits = (table) => table.offsetWidth <= width + 1;
    // Changing the page's height inside the observer would set it off again.
    requestAnimationFrame(() => {
      main.querySelectorAll("table.part").forEach((part) => part.remove());
      for (const table of tables) {
        table.classList.remove("cards", "cut");
        if (fits(table)) continue;
        if ("words" in table.dataset) table.classList.add("cards");
        else cut(table, fits);
      }
      main.dataset.fitted = width;
    });
  }).observe(main);
});
