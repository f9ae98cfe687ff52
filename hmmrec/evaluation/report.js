const filters = document.querySelectorAll("button[data-fault]");
const files = document.querySelectorAll("article");
const showAll = document.getElementById("all");

function show(chosen) {
  let count = 0;
  for (const file of files) {
    file.hidden = chosen !== null && !file.dataset.faults.split(" ").includes(chosen.dataset.fault);
    if (!file.hidden) count += 1;
  }
  for (const filter of filters) filter.setAttribute("aria-pressed", filter === chosen);
  document.getElementById("shown").textContent = chosen ? `${count} of ${files.length}` : count;
  showAll.hidden = chosen === null;
  if (chosen) {
    showAll.textContent = `Only ${chosen.textContent}. Show all`;
    document.getElementById("wrong").scrollIntoView();
  }
}

for (const filter of filters) {
  filter.addEventListener("click", () => show(filter.getAttribute("aria-pressed") === "true" ? null : filter));
}
showAll.addEventListener("click", () => show(null));
