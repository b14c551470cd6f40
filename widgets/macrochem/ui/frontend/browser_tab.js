// Keeps the open work's name in the address, and says when Python can no longer be reached.

const ENDED = ["restarting", "autorestarting", "terminating", "dead"];

function render({ model, el }) {
  const banner = el.appendChild(document.createElement("p"));
  el.classList.add("mc-connection");
  banner.setAttribute("role", "alert");

  function noteWork() {
    if (!model.get("work")) return;
    const address = new URL(location.href);
    address.searchParams.set("work", model.get("work"));
    history.replaceState(history.state, "", address);
  }
  model.on("change:work", noteWork);
  noteWork();

  // Asking Python and waiting would not do: a kernel that is only busy does not answer either.
  const kernel = model.widget_manager?.kernel;
  let ended = false;
  function noteConnection() {
    // A connection can come back, but a new kernel knows nothing of this page.
    ended ||= ENDED.includes(kernel.status);
    banner.textContent = ended || kernel.connectionStatus !== "connected" ? model.get("disconnected") : "";
    // Where the app has the page to itself, the words stay in sight however far it is scrolled.
    if (model.get("work") && banner.isConnected) {
      banner.popover = "manual";
      banner.togglePopover(Boolean(banner.textContent));
    }
  }
  const signals = kernel ? [kernel.statusChanged, kernel.connectionStatusChanged] : [];
  for (const signal of signals) signal.connect(noteConnection);
  return () => signals.forEach((signal) => signal.disconnect(noteConnection));
}

export default { render };
