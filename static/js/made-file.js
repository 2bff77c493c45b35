// The page that waits for a file: it asks the file's own address how far the job is, and then downloads it.
const waiting = document.querySelector("[data-file-url]");

async function downloadWhenMade() {
  try {
    const job = await (await fetch(`${waiting.dataset.fileUrl}&progress`, { headers: { Accept: "text/html" } })).json();
    if (job.finished) {
      waiting.querySelector("[data-making]").hidden = true;
      waiting.querySelector("[data-ready]").hidden = false;
      return location.replace(waiting.dataset.fileUrl);
    }
  } catch {
    // The server may be restarting; the job goes on without this page.
  }
  setTimeout(downloadWhenMade, 700);
}

if (waiting) {
  waiting.querySelector("[data-back]").addEventListener("click", () => history.back());
  downloadWhenMade();
}
