// A firm's signing key, which this browser makes and keeps. Its private half can't be read out.
"use strict";

(async () => {
  const desk = document.querySelector("[data-signing]");
  if (!desk) return;
  const ED25519 = { name: "Ed25519" };
  const owner = [desk.dataset.nonce, desk.dataset.firm];

  const hex = (bytes) => Array.from(new Uint8Array(bytes), (b) => b.toString(16).padStart(2, "0")).join("");
  const publicKey = async (pair) => hex(await crypto.subtle.exportKey("raw", pair.publicKey));
  const newPair = () => crypto.subtle.generateKey(ED25519, false, ["sign", "verify"]);

  function show(state) {
    for (const part of desk.querySelectorAll("[data-when]")) {
      part.hidden = !part.dataset.when.split(" ").includes(state);
    }
  }

  function fail(error) {
    desk.querySelector("[data-cause]").textContent = error.message;
    show(error.name === "NotSupportedError" ? "unsupported" : "failed");
  }

  // Resolves once the transaction is on disk, so that no key is advertised and then lost.
  function withKeys(mode, act) {
    return new Promise((resolve, reject) => {
      const opening = indexedDB.open("commonday", 1);
      opening.onupgradeneeded = () => opening.result.createObjectStore("signing-keys");
      opening.onerror = () => reject(opening.error);
      opening.onsuccess = () => resolve(opening.result);
    }).then((database) => new Promise((resolve, reject) => {
      const transaction = database.transaction("signing-keys", mode, { durability: "strict" });
      database.close();
      const request = act(transaction.objectStore("signing-keys"));
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = () => reject(transaction.error);
    }));
  }

  const kept = () => withKeys("readonly", (keys) => keys.get(owner));

  async function keptOrNew() {
    const pair = await newPair();
    // One transaction, so that a second tab never overwrites a key that the first has advertised.
    await withKeys("readwrite", (keys) => {
      const counting = keys.count(owner);
      counting.onsuccess = () => counting.result || keys.add(pair, owner);
      return counting;
    });
    navigator.storage?.persist?.();
    return kept();
  }

  // The statement is signed as the page has it. Parsing it would round integers past 2^53.
  async function signature() {
    const statement = document.getElementById("statement").textContent;
    const message = new TextEncoder().encode(`commonday consent 1\n${statement}`);
    return hex(await crypto.subtle.sign(ED25519, (await kept()).privateKey, message));
  }

  const fillers = { signature, public_key: async () => publicKey(await keptOrNew()) };
  for (const [name, value] of Object.entries(fillers)) {
    const field = desk.querySelector(`input[name=${name}]`);
    field?.form.addEventListener("submit", (event) => {
      event.preventDefault();
      value().then((text) => {
        field.value = text;
        field.form.submit();
      }, fail);
    });
  }

  if (!window.isSecureContext) return show("insecure");
  try {
    await newPair(); // only to learn whether the browser has Ed25519
    const pair = await kept();
    const advertised = desk.dataset.advertised;
    show(!advertised ? "none" : pair && (await publicKey(pair)) === advertised ? "ours" : "other");
  } catch (error) {
    fail(error);
  }
})();
