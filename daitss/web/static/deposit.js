// The deposit form: gathers files with their paths and dates, and shows the upload's progress.
// Without it the form is sent whole, in one request.

import { ChosenFiles, itemsOfDrop, itemsOfInput } from "./chosen-files.js";
import { deposit, Refusal } from "./upload.js";

const NAMES_SHOWN = 6;
const NOT_SAID = ["csrf", "follow", "plain"];
const part = (id) => document.getElementById(id);
const form = part("deposit");
const chosen = new ChosenFiles();
/** Settles when every choice so far has been taken in. */
let taking = Promise.resolve();
/** The unfinished upload that the page was opened for. */
let resumed = form?.dataset.resumed ?? "";
let sending = false;

function inWords(bytes) {
  const units = ["bytes", "kB", "MB", "GB", "TB"];
  const power = Math.min(Math.floor(Math.log10(bytes || 1) / 3), units.length - 1);
  return `${(bytes / 1000 ** power).toFixed(power ? 1 : 0)} ${units[power]}`;
}

function complain(message) {
  part("trouble").textContent = message;
  part("trouble").hidden = !message;
}

function totalSize() {
  return chosen.list().reduce((sum, { file }) => sum + file.size, 0);
}

function limitPassed() {
  const { most, mostFiles } = form.dataset;
  if (totalSize() > Number(most)) return `An upload may have up to ${inWords(Number(most))}. Send less at once.`;
  return chosen.list().length > Number(mostFiles) ? `An upload may have up to ${mostFiles} files. Zip them.` : "";
}

function showChosen() {
  const paths = chosen.list().map(({ path }) => path);
  const more = paths.length - NAMES_SHOWN;
  const lines = more > 1 ? [...paths.slice(0, NAMES_SHOWN), `and ${more.toLocaleString("en")} more`] : paths;
  part("chosen").hidden = !paths.length;
  part("summary").textContent =
    `${paths.length.toLocaleString("en")} ${paths.length === 1 ? "file" : "files"}, ${inWords(totalSize())}`;
  part("names").replaceChildren(
    ...lines.map((line) => Object.assign(document.createElement("li"), { textContent: line })),
  );
  part("remarks").textContent = chosen.remarks.join(" ");
  part("remarks").hidden = !chosen.remarks.length;
  complain(limitPassed());
}

/** One choice after another, since each is compared with those before it. `items` may be a promise. */
function take(items) {
  taking = taking.then(async () => {
    try {
      part("summary").textContent = "Reading what you chose…";
      for (const item of await items) await chosen.add(item);
      showChosen();
    } catch {
      showChosen();
      complain("Some of that could not be read, so none of it was added. Check its permissions, and choose it again.");
    }
  });
}

function onDrop(event) {
  event.preventDefault();
  part("chooser").classList.remove("over");
  if (sending) complain("That was not added, since the upload has begun. Deposit it afterwards.");
  else take(itemsOfDrop(event.dataTransfer));
}

async function said() {
  const typed = [...new FormData(form)].filter(([name, value]) => typeof value === "string" && !NOT_SAID.includes(name));
  const { plain, signature } = form.elements;
  const bytes = signature?.files[0] ? new Uint8Array(await signature.files[0].slice(0, 2 ** 21).arrayBuffer()) : [];
  return {
    ...Object.fromEntries(typed),
    plain: plain.type === "hidden" || plain.checked,
    signature: btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join("")),
  };
}

function setSending(now) {
  sending = now;
  part("sending").hidden = !now;
  for (const element of form.elements) element.disabled = now;
}

const listener = {
  onBegin(upload) {
    // A reloaded page then has the form as it was, and asks for the same files.
    history.replaceState(null, "", `/deposit?upload=${upload.id}`);
    part("unfinished")?.remove();
    resumed = "";
    this.onProgress(upload.received, upload.size);
  },
  onProgress(sent, size) {
    Object.assign(part("bar"), { max: size || 1, value: sent });
    part("amount").textContent = `${inWords(sent)} of ${inWords(size)}.`;
    part("state").textContent = sent < size ? "" : "Handing it to the archive…";
  },
  onWait(reason) {
    part("state").textContent = `${reason} Trying again; what has arrived is kept.`;
  },
};

async function onSubmit(event) {
  event.preventDefault();
  await taking;
  const files = chosen.list();
  complain(files.length ? limitPassed() : "Choose files or a folder first.");
  if (sending || !part("trouble").hidden) return;
  try {
    const fields = await said();
    setSending(true);
    const ieid = await deposit({ ...fields, continues: resumed }, files, form.elements.csrf.value, listener);
    setSending(false);
    chosen.clear();
    location.replace(`/deposit/${ieid}${fields.update ? `?update=${encodeURIComponent(fields.update)}` : ""}`);
  } catch (error) {
    setSending(false);
    complain(error instanceof Refusal ? error.message : `The upload stopped: ${error.message}`);
    if (resumed && error.status === 409) {
      resumed = "";
      part("trouble").append(" To send these from the start instead, press “Upload and deposit” again.");
    }
    part("send").focus();
  }
}

if (form) {
  for (const input of [form.elements.package, form.elements.folder]) {
    const onChange = () => {
      take(itemsOfInput(input));
      input.value = "";
    };
    input.addEventListener("change", onChange);
    onChange();
  }
  part("clear").addEventListener("click", () => {
    chosen.clear();
    showChosen();
    form.elements.package.focus();
  });
  const chooser = part("chooser");
  chooser.classList.add("listing");
  chooser.querySelector(".with-script").hidden = false;
  chooser.addEventListener("dragover", (event) => (event.preventDefault(), chooser.classList.add("over")));
  chooser.addEventListener("dragleave", () => chooser.classList.remove("over"));
  chooser.addEventListener("drop", onDrop);
  part("advice").textContent = "If the connection drops, the upload goes on where it stopped.";
  form.addEventListener("submit", onSubmit);
  addEventListener("beforeunload", (event) => sending && event.preventDefault());
}
