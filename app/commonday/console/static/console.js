// Every page works without this. It adds live progress, parts that load late, and file dropping.
"use strict";

for (const bar of document.querySelectorAll("progress[data-follow]")) {
  const look = async () => {
    try {
      const answer = await fetch(bar.dataset.follow);
      if (answer.redirected) return location.reload();
      const job = await answer.json();
      if (job.ended) return location.reload();
      bar.value = job.progress;
      document.getElementById("share").textContent = `${Math.round(100 * job.progress)}%`;
    } catch {
      // The service may be restarting. The job goes on without us.
    }
    setTimeout(look, 400);
  };
  look();
}

for (const holder of document.querySelectorAll("[data-load]")) {
  fetch(holder.dataset.load)
    .then((answer) => answer.text())
    .then((html) => {
      const part = new DOMParser().parseFromString(html, "text/html").querySelector("[data-part]");
      if (part) holder.replaceChildren(part);
    });
}

for (const zone of document.querySelectorAll(".drop")) {
  const input = zone.querySelector("input[type=file]");
  zone.addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("over");
  });
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
  zone.addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    if (event.dataTransfer.files.length !== 1 && !input.multiple) {
      input.setCustomValidity(zone.dataset.one);
      input.reportValidity();
      return input.setCustomValidity("");
    }
    input.files = event.dataTransfer.files;
    input.form.requestSubmit();
  });
}

// What is stored is what was last checked, so a correction has to be checked first.
document.getElementById("corrections")?.addEventListener("input", () => {
  document.getElementById("store")?.setAttribute("disabled", "");
});

for (const link of document.querySelectorAll("[data-back]")) {
  link.addEventListener("click", (event) => {
    if (history.length > 1) {
      event.preventDefault();
      history.back();
    }
  });
}

// Among very many firms, a field asks for those that match what is typed.
for (const field of document.querySelectorAll("[data-firms]")) {
  field.addEventListener("input", async () => {
    const typed = field.value;
    const answer = await fetch(`${field.dataset.firms}?q=${encodeURIComponent(typed)}`);
    if (!answer.ok || field.value !== typed) return;
    field.list.replaceChildren(...(await answer.json()).map((firm) => new Option(firm.name, firm.id)));
  });
}

for (const button of document.querySelectorAll("[data-tick-all]")) {
  button.hidden = false;
  button.addEventListener("click", () => {
    for (const box of button.form.querySelectorAll("td input[type=checkbox]")) box.checked = true;
  });
}

// Going back loads a form's values anew. Only what the person had changed is put in again, or the
// old values would look like changes too.
const editing = [...document.querySelectorAll("input[name=was]")].map((was) => was.form);
const valueOf = (field) => (field.type === "checkbox" ? field.checked : field.value);
editing.forEach((form, place) => {
  const fields = [...form.elements].filter((field) => field.name && field.type !== "hidden");
  const shown = new Map(fields.map((field) => [field, valueOf(field)]));
  const back = performance.getEntriesByType("navigation")[0]?.type === "back_forward";
  for (const field of back ? fields : []) {
    const typed = history.state?.[place]?.[field.name];
    if (typed === undefined || field.tagName === "BUTTON" || field.name.startsWith("remove_")) continue;
    field[field.type === "checkbox" ? "checked" : "value"] = typed;
    field.closest("details")?.setAttribute("open", "");
  }
  form.addEventListener("submit", () => {
    const changed = fields.filter((field) => valueOf(field) !== shown.get(field));
    history.replaceState({ [place]: Object.fromEntries(changed.map((f) => [f.name, valueOf(f)])) }, "");
  });
});
