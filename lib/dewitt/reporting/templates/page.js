// Small comforts for the whole page, which reads without them.
"use strict";

const $ = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// A browser would break a line at a date's hyphen.
function withWholeDates(text) {
  return text.split(/(\d{4}-\d\d-\d\d)/).map((part, place) => (place % 2 ? element("time", {}, part) : part));
}

for (const holder of document.querySelectorAll("h2, h3, summary, p, li, th, td.long")) {
  for (const node of [...holder.childNodes]) {
    if (node.nodeType === Node.TEXT_NODE && /\d-\d\d-\d/.test(node.data)) node.replaceWith(...withWholeDates(node.data));
  }
}

// A table that is too wide says so, and only one that scrolls takes the keyboard's focus.
const watcher = new ResizeObserver((changes) => {
  for (const box of changes.map(({ target }) => target.closest(".scroll"))) {
    const isWide = box.scrollWidth > box.clientWidth;
    box.previousElementSibling.classList.toggle("shown", isWide);
    box.tabIndex = isWide || box.scrollHeight > box.clientHeight ? 0 : -1;
  }
});
for (const box of document.querySelectorAll(".scroll")) {
  box.before(element("p", { className: "sideways" }, "Scroll sideways for more columns →"));
  for (const each of [box, box.firstElementChild]) watcher.observe(each);
}

// Every folded table is printed.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  for (const each of folded) each.open = true;
});
addEventListener("afterprint", () => folded.forEach((each) => (each.open = false)));
