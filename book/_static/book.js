// Mark the equations and tables that are wider than their box.
addEventListener("DOMContentLoaded", async () => {
  await window.MathJax?.startup?.promise;
  const overflows = (part) => part.scrollWidth > part.clientWidth + 1;
  const watcher = new ResizeObserver((entries) => {
    for (const { target } of entries) {
      const inner = [...target.querySelectorAll(":scope > mjx-container")];
      const wide = [target, ...inner].some(overflows);
      requestAnimationFrame(() => target.classList.toggle("scrolls", wide));
    }
  });
  const boxes = ".bd-article div.math, .bd-article .pst-scrollable-table-container";
  document.querySelectorAll(boxes).forEach((box) => watcher.observe(box));
});

// A browser may break the line between a formula and the comma after it.
addEventListener("DOMContentLoaded", () => {
  for (const formula of document.querySelectorAll(".bd-article span.math")) {
    const next = formula.nextSibling;
    const marks = next?.nodeType === Node.TEXT_NODE && next.data.match(/^[.,;:?)]+/)?.[0];
    if (!marks) continue;
    const both = Object.assign(document.createElement("span"), { className: "unbroken" });
    formula.replaceWith(both);
    both.append(formula, marks);
    next.data = next.data.slice(marks.length);
  }
});
