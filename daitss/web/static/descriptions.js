// Lets a field of the description form take more values. Without script, each has one spare box.
"use strict";

for (const values of document.querySelectorAll("[data-repeats]")) {
  const boxes = () => values.querySelectorAll(":scope > :is(input, textarea, .pair)");
  const more = document.createElement("button");
  more.type = "button";
  more.className = "more";
  more.textContent = "+ Add another";
  more.setAttribute("aria-label", `Add another ${values.dataset.repeats}`);
  more.addEventListener("click", () => {
    const last = [...boxes()].at(-1);
    const copy = last.cloneNode(true);
    const inputs = copy.matches(".pair") ? [...copy.children] : [copy];
    for (const input of inputs) input.value = "";
    if (inputs.length === 1) copy.setAttribute("aria-label", `${values.dataset.repeats}, ${boxes().length + 1}`);
    last.after(copy);
    inputs[0].focus();
  });
  values.append(more);
}
