// Completes the command that installs the site's wheel with the address at which this page is being read.
document.addEventListener("DOMContentLoaded", () => {
  for (const block of document.querySelectorAll(".install")) {
    block.querySelector("code").textContent = `python -m pip install ${new URL(block.dataset.wheel, location)}`;
  }
});
