// What has been chosen for a deposit. Nothing that is chosen later takes the place of anything earlier.

const COMPARED_AT_ONCE = 4 * 1024 * 1024;

const byPath = (one, other) => (one.path < other.path ? -1 : Number(one.path > other.path));

/** Two cameras can give different files one name, size and date, so only the bytes can tell. */
async function isSameFile(one, other) {
  if (one.size !== other.size || one.lastModified !== other.lastModified) return false;
  for (let start = 0; start < one.size; start += COMPARED_AT_ONCE) {
    const read = async (file) => new Uint8Array(await file.slice(start, start + COMPARED_AT_ONCE).arrayBuffer());
    const [ours, theirs] = await Promise.all([one, other].map(read));
    for (let at = 0; at < ours.length; at++) if (ours[at] !== theirs[at]) return false;
  }
  return true;
}

async function isSame(ours, theirs) {
  if (ours.length !== theirs.length || ours.some(({ path }, at) => path !== theirs[at].path)) return false;
  for (const [at, { file }] of ours.entries()) {
    if (!(await isSameFile(file, theirs[at].file).catch(() => false))) return false;
  }
  return true;
}

function numbered(name, number, isFile) {
  const suffix = (isFile && name.match(/(?<=.)(\.tar)?\.\w{1,8}$/i)?.[0]) || "";
  return `${name.slice(0, name.length - suffix.length)} (${number})${suffix}`;
}

/** Chromium turns a backslash in the path into a slash, but leaves the file's own name alone. */
function pathOf(file) {
  const path = file.webkitRelativePath || file.name;
  return path.endsWith(file.name.replaceAll("\\", "/")) ? path.slice(0, -file.name.length) + file.name : path;
}

// An item is one file or one folder: {name, files}. Each of its files is {path, file}, with the path
// that follows the item's name, which is empty if the item is that file.

export function itemsOfInput(input) {
  const [items, folders] = [[], new Map()];
  for (const file of input.files) {
    const path = pathOf(file);
    const [name] = path.split("/");
    const item = (path !== name && folders.get(name)) || { name, files: [] };
    if (!item.files.length) items.push(item);
    if (path !== name) folders.set(name, item);
    item.files.push({ path: path.slice(name.length), file });
  }
  return items;
}

async function filesIn(entry, path) {
  if (entry.isFile) return [{ path, file: await new Promise((resolve, reject) => entry.file(resolve, reject)) }];
  const [reader, found] = [entry.createReader(), []];
  // A folder's entries come a hundred at a time.
  for (;;) {
    const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!entries.length) return found.flat(2);
    found.push(await Promise.all(entries.map((each) => filesIn(each, `${path}/${each.name}`))));
  }
}

/** Rejects if any file cannot be read, since a folder with files missing must not look whole. */
export function itemsOfDrop(transfer) {
  const entries = [...transfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  return Promise.all(entries.map(async (entry) => ({ name: entry.name, files: await filesIn(entry, "") })));
}

export class ChosenFiles {
  /** Each item's files, by the name that it has in the deposit. */
  #items = new Map();
  /** Sentences on whatever was not simply added. */
  remarks = [];

  async add({ name, files }) {
    if (!files.length) return this.#remark(`“${name}” has no files, and is left out.`);
    files.sort(byPath);
    const isFile = !files[0].path;
    let free = name;
    for (let number = 2; this.#items.has(free); number++) {
      if (await isSame(this.#items.get(free), files)) return this.#remark(`“${free}” was chosen twice, and is sent once.`);
      free = numbered(name, number, isFile);
    }
    this.#items.set(free, files);
    if (free !== name) {
      this.#remark(`You had chosen another “${name}”. Both are kept, and the later ${isFile ? "file" : "folder"} is called “${free}”.`);
    }
  }

  #remark(sentence) {
    if (!this.remarks.includes(sentence)) this.remarks.push(sentence);
  }

  clear() {
    this.#items.clear();
    this.remarks = [];
  }

  /** Each {path, file}, by path. */
  list() {
    const named = ([name, files]) => files.map(({ path, file }) => ({ path: name + path, file }));
    return [...this.#items].flatMap(named).sort(byPath);
  }
}
