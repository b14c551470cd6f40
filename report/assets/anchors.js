// Tables and charts take their final height after the browser has jumped to a link's section, which then moves away.
// So the page follows the section until the reader scrolls, clicks or types.
document.addEventListener("DOMContentLoaded", () => {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  // After Back or a reload, the browser returns to where the reader was.
  if (!target || performance.getEntriesByType("navigation")[0]?.type !== "navigate") return;
  const follower = new ResizeObserver(() => target.scrollIntoView({ behavior: "instant" }));
  follower.observe(document.querySelector("main"));
  for (const event of ["wheel", "touchstart", "pointerdown", "keydown"]) {
    addEventListener(event, () => follower.disconnect(), { once: true, passive: true });
  }
});
