// Keeps the page that follows a deposit up to date, without reloading it.
"use strict";

(async () => {
  const shown = document.getElementById("outcome");
  for (let wait = 500; "open" in shown.dataset; wait = Math.min(wait * 1.3, 10000)) {
    await new Promise((resolve) => setTimeout(resolve, wait));
    let page;
    try {
      const answer = await fetch(location.href);
      if (answer.redirected) return location.reload(); // The person has been signed out.
      page = new DOMParser().parseFromString(await answer.text(), "text/html");
    } catch {
      continue;
    }
    const latest = page.getElementById("outcome");
    if (!latest || latest.innerHTML === shown.innerHTML) continue;
    document.querySelector("h1").textContent = page.querySelector("h1").textContent;
    document.title = page.title;
    shown.toggleAttribute("data-open", "open" in latest.dataset);
    shown.replaceChildren(...latest.childNodes);
  }
})();
