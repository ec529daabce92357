"use strict";

// Sorts a table by a column. In either direction the ranking comes first, then the entries that rank apart,
// then those without a rank. Cells without a figure go last.
function sortBy(heading) {
  const table = heading.closest("table");
  const before = heading.getAttribute("aria-sort");
  const opposite = before === "ascending" ? "descending" : "ascending";
  const order = before ? opposite : heading.querySelector("button").dataset.first;
  table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", order);

  const sign = order === "ascending" ? 1 : -1;
  const tier = (cell) => cell.closest("[data-tier]").dataset.tier;
  const byValue = (left, right) => {
    const [a, b] = [left.dataset.value, right.dataset.value];
    if (a === undefined) return sign * left.textContent.localeCompare(right.textContent, "en", { numeric: true });
    return a === "" || b === "" ? (a === "") - (b === "") : sign * (a - b);
  };
  const cells = [...table.tBodies[0].rows].map((row) => row.cells[heading.cellIndex]);
  cells.sort((left, right) => tier(left) - tier(right) || byValue(left, right));
  table.tBodies[0].append(...cells.map((cell) => cell.parentElement));
}

for (const button of document.querySelectorAll("th button")) {
  button.addEventListener("click", () => sortBy(button.parentElement));
}

// A table that is wider than the screen says so, and what has the focus keeps clear of its fixed column.
for (const box of document.querySelectorAll(".scrolls")) {
  const sign = Object.assign(document.createElement("p"), { className: "note goes-on", hidden: true });
  sign.textContent = "The table goes on: scroll sideways →";
  box.before(sign);
  new ResizeObserver(() => {
    sign.hidden = box.scrollWidth <= box.clientWidth + 1;
    box.style.scrollPaddingLeft = `${box.querySelector("th").offsetWidth + 4}px`;
  }).observe(box);
  box.addEventListener("focusin", ({ target }) => {
    if (target !== box && target.matches(":focus-visible")) target.scrollIntoView({ block: "nearest", inline: "nearest" });
  });
}
