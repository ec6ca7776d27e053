// The desk's only script. It loads slow parts of pages, follows a refresh, and handles shortcuts.
"use strict";

const SIGNED_OUT = "Your sign-in has ended. You will be asked for it when you go on, and what you typed is kept.";
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

async function fetchPart(url, options) {
  const response = await fetch(url, options);
  if (response.redirected && new URL(response.url).pathname === "/sign-in") {
    // Reloading would lose what is typed in a form.
    return [SIGNED_OUT];
  }
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  return [...(page.querySelector("[data-problem]") ?? page.body).childNodes];
}

function showMarkedCell(within) {
  for (const cell of all(".sheet .marked", within)) {
    const frame = cell.closest(".scroll");
    frame.scrollLeft = cell.offsetLeft + cell.offsetWidth + 24 - frame.clientWidth;
  }
}

async function fill(place, url, options, isStillWanted = () => true) {
  place.setAttribute("aria-busy", "true");
  const nodes = await fetchPart(url, options).catch(() => ["The desk does not answer."]);
  if (!isStillWanted()) return;
  place.replaceChildren(...nodes);
  place.removeAttribute("aria-busy");
  showMarkedCell(place);
}

for (const place of all("[data-load]")) fill(place, place.dataset.load);

for (const place of all("[data-follow]")) {
  (async function follow() {
    await fill(place, place.dataset.follow);
    if (place.querySelector("[data-finished]") || place.textContent === SIGNED_OUT) location.reload();
    else setTimeout(follow, 600);
  })();
}

// A preview takes a second or so: one runs at a time, and only the latest is shown.
for (const form of all("form:has([data-preview])")) {
  const place = form.querySelector("[data-preview]");
  const url = place.dataset.preview || `${form.getAttribute("action")}/preview`;
  const button = form.querySelector("[data-show-effect]"), hint = [...place.childNodes];
  let asked = 0, timer, running = Promise.resolve();
  const preview = (delay) => {
    const own = ++asked, isLatest = () => own === asked;
    place.textContent = "Working it out…";
    place.setAttribute("aria-busy", "true");
    const send = () => {
      const body = new URLSearchParams(new FormData(form));
      return isLatest() && fill(place, url, { method: "POST", body }, isLatest);
    };
    clearTimeout(timer);
    timer = setTimeout(() => (running = running.then(send)), delay);
  };
  form.addEventListener("input", ({ target }) => {
    if (target.matches("[data-corrects]")) {
      form.elements.correct_value.value = target.selectedOptions[0].dataset.value;
    }
    if (["reason", "who"].includes(target.name)) return;
    if (!button) return preview(target.type === "radio" ? 150 : 600);
    asked++; // What is shown is no longer the effect of this form.
    place.replaceChildren(...hint);
    place.removeAttribute("aria-busy");
  });
  button?.addEventListener("click", () => preview(0));
  if (!button && form.querySelector("[name=action]:checked")) preview(400); // They may be skimming.
  form.addEventListener("submit", () => asked++);
}

for (const box of all("[data-tick-all]")) {
  box.addEventListener("input", () => {
    for (const each of all("[name=subject]", box.form)) each.checked = box.checked;
  });
}

// A form is sent once, however often its button is pressed.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post") return;
  if (form.hasAttribute("aria-busy")) event.preventDefault();
  form.setAttribute("aria-busy", "true");
  const waiting = form.querySelector("[data-waiting]");
  if (waiting) waiting.textContent = "Recording… If a refresh is running, this waits for it to end.";
});
addEventListener("pageshow", () => {
  for (const form of all("form[aria-busy]")) form.removeAttribute("aria-busy");
  for (const waiting of all("[data-waiting]")) waiting.textContent = "";
});

document.addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("input:not([type=radio], [type=checkbox]), select, textarea");
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
  all("[data-key]").find((link) => link.dataset.key === event.key)?.click();
});

// A wide table opens at its latest year. A number cut off by its edge is hidden, not misread.
for (const table of all(".figures")) {
  const frame = table.parentElement;
  const hideCut = () => {
    const left = table.rows[0].cells[0].getBoundingClientRect().right;
    const right = frame.getBoundingClientRect().right;
    for (const cell of all(".n", table)) {
      const box = (cell.firstElementChild ?? cell).getBoundingClientRect();
      cell.classList.toggle("cut", box.left < left - 1 || box.right > right + 1);
    }
  };
  frame.scrollLeft = table.scrollWidth;
  frame.addEventListener("scroll", hideCut);
  new ResizeObserver(hideCut).observe(frame);
}
showMarkedCell(document);
