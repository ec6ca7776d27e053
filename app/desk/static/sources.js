// The editor of a source: pointing without leaving the page, and moving in the sheet by arrow keys.
"use strict";

{
  const grid = document.querySelector("[data-point]"), panel = document.querySelector("#pointed");
  let stop; // The sheet's one place in the order of the Tab key.

  const moveTo = (button) => {
    if (stop) stop.tabIndex = -1;
    (stop = button).tabIndex = 0;
  };

  if (grid) {
    for (const button of all("button", grid)) button.tabIndex = -1;
    const current = grid.querySelector("[aria-current]");
    moveTo(current ?? grid.querySelector("button"));
    if (current) {
      const box = current.getBoundingClientRect(), frame = grid.getBoundingClientRect();
      if (box.bottom > frame.bottom) grid.scrollTop = box.top - frame.top - frame.height / 2;
      if (box.right > frame.right) grid.scrollLeft = box.left - frame.left - frame.width / 2;
    }

    grid.addEventListener("submit", async (event) => {
      event.preventDefault();
      const button = event.submitter, query = new URLSearchParams(new FormData(grid, button));
      grid.querySelector("[aria-current]")?.removeAttribute("aria-current");
      button.setAttribute("aria-current", "true");
      moveTo(button);
      history.replaceState(null, "", `?${query}`);
      await fill(panel, `${grid.dataset.point}?${query}`, {}, () => stop === button);
      if (stop === button) panel.focus();
    });

    const steps = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
    grid.addEventListener("keydown", (event) => {
      const step = steps[event.key], cell = event.target.closest("td, th");
      if (!step || !cell) return;
      event.preventDefault();
      const { rows } = cell.closest("table");
      let row = cell.parentElement.rowIndex, column = cell.cellIndex, found;
      do {
        row += step[0], column += step[1];
        found = rows[row]?.cells[column]?.querySelector("button");
      } while (!found && rows[row] && column >= 0 && column < rows[0].cells.length);
      if (found) moveTo(found), found.focus();
    });
    panel.addEventListener("keydown", ({ key }) => key === "Escape" && stop.focus());
  }

  document.addEventListener("input", ({ target }) => {
    if (!target.matches("[data-narrow]")) return;
    const wanted = target.value.toLowerCase();
    for (const label of all("label", target.parentElement)) {
      label.hidden = !label.textContent.toLowerCase().includes(wanted);
    }
  });

  document.querySelector("[data-effect-first] [data-show-effect]")?.click();

  document.querySelector("[data-skip-unknown]")?.addEventListener("click", () => {
    for (const input of all(".labels tr:has(.tag.bad) td > input")) input.value ||= "skip";
  });
}
