// An assistant's host, on the official client. It checks each result against the tool's schema.
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";

const { server, calls, negotiation } = JSON.parse(process.argv[2]);
const client = new Client({ name: "test", version: "1" }, { versionNegotiation: { mode: negotiation } });
await client.connect(new StdioClientTransport(server));
const { tools } = await client.listTools();
const results = [];
for (const [name, args] of calls) {
  results.push(await client.callTool({ name, arguments: args }).catch((e) => ({ code: e.code })));
}
const protocol = client.getNegotiatedProtocolVersion();
console.log(JSON.stringify({ protocol, capabilities: client.getServerCapabilities(), tools, results }));
await client.close();
