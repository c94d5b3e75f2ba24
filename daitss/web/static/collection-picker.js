// Offers the collections that fit what is typed. Without this the field still takes an id or a title.
"use strict";

for (const input of document.querySelectorAll("input[data-collections]")) {
  const chosen = input.parentElement.querySelector("[data-chosen]");
  const accountField = input.form.elements.account;
  let timer;
  let latest = 0;

  async function offer() {
    const asked = ++latest;
    const account = input.dataset.collections || accountField?.value || "";
    let choices;
    try {
      const query = new URLSearchParams({ q: input.value.slice(0, 200), account });
      const answer = await fetch(`/collections/choices?${query}`);
      choices = await answer.json();
    } catch {
      return; // The server checks whatever is typed.
    }
    if (asked !== latest) return;
    // Some browsers filter the list by its labels alone, so each label has the id too.
    input.list.replaceChildren(...choices.map(({ id, label }) => new Option(`${label} (${id})`, id)));
    const exact = choices.find(({ id }) => id === input.value.trim());
    const none = input.value.trim() && !choices.length ? "No collection fits that." : "";
    chosen.textContent = exact ? exact.label : none;
  }

  input.addEventListener("focus", offer, { once: true });
  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(offer, 150);
  });
  accountField?.addEventListener("change", offer);
  if (input.value) offer();
}
