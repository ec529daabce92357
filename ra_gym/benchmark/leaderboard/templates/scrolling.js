
// A table that is wider than the screen says so.
const widths = new ResizeObserver(() => {
  for (const box of document.querySelectorAll(".scrolls")) {
    box.previousElementSibling.hidden = box.scrollWidth <= box.clientWidth + 1;
  }
});
for (const box of document.querySelectorAll(".scrolls")) {
  const sign = Object.assign(document.createElement("p"), { className: "note goes-on", hidden: true });
  sign.textContent = "The table goes on: scroll sideways →";
  box.before(sign);
}
widths.observe(document.querySelector("h1"));
