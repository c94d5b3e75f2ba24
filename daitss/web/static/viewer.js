// The viewer works without this. It adds zooming in place, dragging and keys, and waits for a copy.
"use strict";

const stage = document.querySelector(".stage[data-zoom]");
const zooms = [...document.querySelectorAll(".zooms a")];

// The point of the stage at x, y keeps the same part of the picture under it.
function zoomTo(link, x = stage.clientWidth / 2, y = stage.clientHeight / 2) {
  if (!link) return;
  const across = (stage.scrollLeft + x) / stage.scrollWidth;
  const down = (stage.scrollTop + y) / stage.scrollHeight;
  stage.dataset.zoom = link.dataset.zoom;
  stage.scrollTo(across * stage.scrollWidth - x, down * stage.scrollHeight - y);
  for (const each of zooms) each.ariaCurrent = each === link ? "true" : null;
  for (const turn of document.querySelectorAll(".controls a:not([data-zoom])")) {
    const address = new URL(turn.href);
    address.searchParams.set("zoom", link.dataset.zoom);
    turn.href = address;
  }
}

function zoomBy(steps) {
  return zooms[zooms.findIndex((each) => each.dataset.zoom === stage.dataset.zoom) + steps];
}

if (stage) {
  stage.classList.add("movable");
  stage.scrollLeft = (stage.scrollWidth - stage.clientWidth) / 2;
  for (const link of zooms) {
    link.addEventListener("click", (event) => {
      event.preventDefault();
      zoomTo(link);
    });
  }
  stage.addEventListener("dblclick", (event) => {
    const box = stage.getBoundingClientRect();
    zoomTo(zoomBy(1) ?? zooms[0], event.clientX - box.left, event.clientY - box.top);
  });
  stage.addEventListener("dragstart", (event) => event.preventDefault());
  stage.addEventListener("mousemove", (event) => {
    if (event.buttons === 1 && event.target !== stage) stage.scrollBy(-event.movementX, -event.movementY);
  });
}

document.addEventListener("keydown", (event) => {
  const isTaken = event.target.closest("input, select, textarea, audio, video");
  if (isTaken || event.altKey || event.ctrlKey || event.metaKey) return;
  // In an enlarged picture the arrows scroll.
  const isScrolling = event.target === stage && stage.dataset.zoom !== "1";
  const rel = { ArrowLeft: "prev", ArrowRight: "next" }[event.key];
  if (rel && !isScrolling && !event.shiftKey) document.querySelector(`.controls a[rel="${rel}"]`)?.click();
  const steps = { "+": 1, "=": 1, "-": -1 }[event.key];
  if (steps && stage) zoomTo(zoomBy(steps));
});

// A turn loads a new page, where the focus goes back to the same button, so that Enter turns again.
for (const turn of document.querySelectorAll("a[data-turn]")) {
  turn.addEventListener("click", () => {
    if (document.activeElement === turn) sessionStorage.setItem("turn", turn.dataset.turn);
  });
}

addEventListener("load", () => {
  // A link with no #viewer, or a reload, would leave the foot of the picture below the window.
  if (stage && (location.hash || !scrollY)) document.querySelector("#viewer").scrollIntoView();
  const last = sessionStorage.getItem("turn");
  if (!last) return;
  const turn = document.querySelector(`[data-turn="${last}"]`);
  // At the last page the button is disabled, and keeps the place all the same.
  if (turn?.ariaDisabled) turn.tabIndex = 0;
  turn?.focus({ preventScroll: true });
  if (!awaited) sessionStorage.removeItem("turn");
});

async function reloadWhenReady(address) {
  // One byte is enough to learn that it is there.
  const answer = await fetch(address, { headers: { range: "bytes=0-0" } }).catch(() => null);
  if (answer && answer.status !== 202) location.reload();
  else setTimeout(reloadWhenReady, 1500, address);
}

const awaited = document.querySelector("[data-awaits]");
if (awaited) reloadWhenReady(awaited.dataset.awaits);
