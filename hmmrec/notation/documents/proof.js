// Pointing at a block lights up its twin on the other side, and a click scrolls to it.
function twins(event) {
  const block = event.target.closest?.(".block");
  const link = block?.querySelector(".back") ?? block;
  return block ? [block, document.getElementById(link.getAttribute("href").slice(1))] : [];
}

function light(blocks) {
  for (const block of document.querySelectorAll(".lit")) block.classList.remove("lit");
  for (const block of blocks) block.classList.add("lit");
}

/** Copy a button's LaTeX. Where the browser allows no copying, offer it to be copied by hand. */
async function copy(button) {
  try {
    await navigator.clipboard.writeText(button.dataset.latex);
  } catch {
    return void prompt("The browser does not allow copying here. The LaTeX is:", button.dataset.latex);
  }
  document.querySelector(".copied")?.classList.remove("copied");
  button.classList.add("copied");
}

addEventListener("mouseover", (event) => {
  if (twins(event).length) light(twins(event));
});
addEventListener("click", (event) => {
  if (event.target.matches(".copy")) return void copy(event.target);
  const pair = twins(event);
  if (!pair.length) return;
  event.preventDefault();
  light(pair);
  pair[1].scrollIntoView({ block: "nearest", behavior: "smooth" });
});
