"use strict";

// Sorts a table by a column. Cells without a figure go last, in either direction.
function sortBy(heading) {
  const table = heading.closest("table");
  const before = heading.getAttribute("aria-sort");
  const opposite = before === "ascending" ? "descending" : "ascending";
  const order = before ? opposite : heading.querySelector("button").dataset.first;
  table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", order);

  const sign = order === "ascending" ? 1 : -1;
  const rows = [...table.tBodies[0].rows].sort((...pair) => {
    const [left, right] = pair.map((row) => row.cells[heading.cellIndex]);
    const [a, b] = [left.dataset.value, right.dataset.value];
    if (a === undefined) return sign * left.textContent.localeCompare(right.textContent, "en", { numeric: true });
    return a === "" || b === "" ? (a === "") - (b === "") : sign * (a - b);
  });
  table.tBodies[0].append(...rows);
}

for (const button of document.querySelectorAll("th button")) {
  button.addEventListener("click", () => sortBy(button.parentElement));
}
