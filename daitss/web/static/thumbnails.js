// Fills in thumbnails as the archive makes them. Without this they appear at the next visit.
"use strict";

(async () => {
  const waiting = [...document.querySelectorAll(".thumbnail[data-awaits]")];
  const end = Date.now() + 5 * 60 * 1000;
  // One request at a time, so that a long list neither floods the server nor holds up the next page.
  while (waiting.length && Date.now() < end) {
    const place = waiting.shift();
    const answer = await fetch(place.dataset.awaits).catch(() => null);
    if (!answer?.ok) return;
    if (answer.status === 202) {
      waiting.push(place);
      await new Promise((resume) => setTimeout(resume, 300));
    } else if (answer.status === 200) {
      await answer.blob();
      place.replaceChildren(Object.assign(new Image(), { src: place.dataset.awaits, alt: "" }));
    }
  }
})();
