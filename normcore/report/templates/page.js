// Name what is pointed at. A browser would show the <title> too, but late, so it steps aside.
const tip = document.getElementById("tip");
let pointed = null;
document.addEventListener("pointermove", (event) => {
  const mark = event.target.closest?.(".mark, .bar, .cell, .cloud");
  if (pointed?.mark !== mark) {
    pointed?.mark.prepend(pointed.title);
    pointed = mark ? { mark, title: mark.querySelector("title") } : null;
    pointed?.title.remove();
  }
  tip.hidden = !pointed;
  if (pointed) {
    tip.textContent = pointed.title.textContent;
    const left = Math.min(event.clientX + 12, window.innerWidth - tip.offsetWidth - 20);
    tip.style.left = `${Math.max(left, 0)}px`;
    tip.style.top = `${event.clientY - tip.offsetHeight - 10}px`;
  }
});

const choice = document.querySelector("#colours select");
function recolour() {
  const chosen = choice.selectedIndex;
  for (const mark of document.querySelectorAll("[data-colours]")) {
    mark.setAttribute("color", mark.dataset.colours.split(" ")[chosen]);
  }
  document.querySelectorAll("#colours .legend").forEach((legend, at) => {
    legend.hidden = at !== chosen;
  });
}
if (choice) {
  choice.addEventListener("change", recolour);
  window.addEventListener("pageshow", recolour); // A reload may keep the earlier choice.
}
