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

addEventListener("mouseover", (event) => {
  if (twins(event).length) light(twins(event));
});
addEventListener("click", (event) => {
  const pair = twins(event);
  if (!pair.length) return;
  event.preventDefault();
  light(pair);
  pair[1].scrollIntoView({ block: "nearest", behavior: "smooth" });
});
