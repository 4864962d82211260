// A path's middle firm, written from docs/reference/agents.md on the official A2A client.
import { generateKeyPairSync, randomUUID, sign } from "node:crypto";
import { SendMessageRequest, StreamResponse } from "@a2a-js/sdk";
import { ClientFactory } from "@a2a-js/sdk/client";
import { SignJWT } from "jose";

const { url, ledger, route } = JSON.parse(process.argv[2]);
const [payer, me, payee] = route;
const { publicKey, privateKey } = generateKeyPairSync("ed25519");

async function api(method, path, body) {
  const headers = { authorization: `Bearer ${process.env.COMMONDAY_KEY}` };
  const answer = await fetch(`${url}/v1/ledgers/${ledger}/${path}`, { method, headers, body: JSON.stringify(body) });
  if (!answer.ok) throw new Error(await answer.text());
  return answer.json();
}

const sorted = (_, value) =>
  value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;

async function consent(id) {
  const terms = (await api("GET", `proposals/${id}`)).to_sign;
  const signature = sign(null, Buffer.from(`commonday consent 1\n${JSON.stringify(terms, sorted)}`), privateKey);
  await api("POST", `proposals/${id}/sign`, { version: terms.version, signature: signature.toString("hex") });
  return terms.version;
}

async function peer(firm) {
  const [advert] = (await api("GET", `advertisements?firm=${firm}`)).items;
  const client = await new ClientFactory().createFromUrl(advert.a2a_url);
  const token = await new SignJWT({ iss: me, aud: `${ledger}/${firm}` })
    .setProtectedHeader({ alg: "EdDSA" })
    .setExpirationTime("2m")
    .sign(privateKey);
  const heard = [];
  async function* bring(proposal, version) {
    const message = { messageId: randomUUID(), taskId: heard[0]?.task.id, role: "ROLE_USER", parts: [{ data: { proposal, version } }] };
    const options = { serviceParameters: { Authorization: `Bearer ${token}` } };
    for await (const event of client.sendMessageStream(SendMessageRequest.fromJSON({ message }), options)) {
      heard.push(StreamResponse.toJSON(event));
      yield;
    }
  }
  return { heard, bring };
}

async function drain(stream) {
  for await (const _ of stream);
}

const public_key = Buffer.from(publicKey.export({ format: "jwk" }).x, "base64url").toString("hex");
await api("PUT", "advertisement", { public_key });
const [paying, paid] = [await peer(payer), await peer(payee)];
const { id } = await api("POST", "proposals", { route });
await drain(paying.bring(id, await consent(id))); // it ends at the payer's counter-offer
const version = await consent(id);
const again = paying.bring(id, version);
await again.next();
await Promise.all([drain(again), drain(paid.bring(id, version))]);
console.log(JSON.stringify({ [payer]: paying.heard, [payee]: paid.heard }));
