// Sends files to the archive in pieces, and goes on after a dropped connection.
// The files' bytes go end to end as one stream, and the server says how much of that it has.

const SMALLEST_PIECE = 256 * 1024;
const LARGEST_PIECE = 32 * 1024 * 1024;
const FILES_IN_A_PIECE = 500;
const STALLED_MS = 60000;

/** What trying again will not mend. Its message is for the person. */
export class Refusal extends Error {}

/** Resolves to the server's JSON. Any error but a Refusal may pass. */
function request(method, address, csrf, body, onProgress) {
  return new Promise((resolve, reject) => {
    // Unlike fetch, this tells how much of a body has left.
    const call = new XMLHttpRequest();
    let watchdog;
    call.open(method, address);
    call.setRequestHeader("X-CSRF", csrf);
    call.setRequestHeader("Accept", "application/json");
    call.responseType = "json";
    if (onProgress) {
      const watch = () => {
        clearTimeout(watchdog);
        watchdog = setTimeout(() => call.abort(), STALLED_MS);
      };
      call.upload.onprogress = (event) => (watch(), onProgress(event.loaded));
      watch();
    }
    call.onloadend = () => {
      clearTimeout(watchdog);
      const { status, response } = call;
      if (status && new URL(call.responseURL).pathname === "/sign-in") {
        reject(new Refusal("You have been signed out. Sign in again, and choose the same files to go on."));
      } else if (status >= 200 && status < 300 && response) {
        resolve(response);
      } else if (status >= 400 && status < 500 && response?.message) {
        reject(Object.assign(new Refusal(response.message), { status }));
      } else {
        reject(Object.assign(new Error(response?.message), { status }));
      }
    };
    call.send(body);
  });
}

async function persistently(attempt, onWait) {
  for (let wait = 1000; ; wait = Math.min(wait * 2, 30000)) {
    try {
      return await attempt();
    } catch (error) {
      if (error instanceof Refusal) throw error;
      onWait(error.message || "The connection was lost.");
      await new Promise((resolve) => {
        addEventListener("online", resolve, { once: true });
        setTimeout(resolve, wait);
      });
    }
  }
}

/** The stream's bytes from `offset`, read now, so that a file that has gone is not taken for an outage. */
async function pieceAt(files, offset, size) {
  const parts = [];
  for (const { path, file } of files) {
    if (offset < file.size) {
      const part = file.slice(offset, offset + size);
      size -= part.size;
      parts.push(
        part.arrayBuffer().catch(() => {
          throw new Refusal(`${path} cannot be read, or has changed since you chose it. Press Clear, and choose the files again.`);
        }),
      );
      if (!size || parts.length === FILES_IN_A_PIECE) break;
    }
    offset = Math.max(offset - file.size, 0);
  }
  return new Blob(await Promise.all(parts));
}

function dateOf(file) {
  const date = new Date(file.lastModified);
  const year = date.getUTCFullYear();
  return year > 1 && year < 9999 ? date.toISOString() : "";
}

/**
 * Deposits `files`, each {path, file}, and resolves to the IEID.
 * `listener` has onBegin(upload), onProgress(sent, size) and onWait(reason).
 */
export async function deposit(said, files, csrf, listener) {
  const listed = files.map(({ path, file }) => ({ path, size: file.size, modified: dateOf(file) }));
  const plan = JSON.stringify({ ...said, files: listed, resume: true });
  const keepTrying = (attempt) => persistently(attempt, listener.onWait);
  let upload = await keepTrying(() => request("POST", "/uploads", csrf, plan));
  listener.onBegin(upload);
  let size = 4 * SMALLEST_PIECE;
  while (upload.received < upload.size) {
    const { id, received, size: total } = upload;
    upload = await keepTrying(async () => {
      const piece = await pieceAt(files, received, size);
      const began = Date.now();
      const onProgress = (sent) => listener.onProgress(received + sent, total);
      try {
        const answer = await request("PUT", `/uploads/${id}?offset=${received}`, csrf, piece, onProgress);
        // A piece should take a few seconds, so that little is lost with it.
        if (Date.now() - began < 2000) size = Math.min(size * 2, LARGEST_PIECE);
        return answer;
      } catch (error) {
        size = Math.max(size / 4, SMALLEST_PIECE); // It may also have been too large for a proxy.
        throw error;
      }
    });
  }
  listener.onProgress(upload.size, upload.size);
  return (await keepTrying(() => request("POST", `/uploads/${upload.id}/deposit`, csrf))).ieid;
}
