// The conformance suite speaks only HTTP. This passes its messages, unread, to a stdio server.
import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";

const { server, port } = JSON.parse(process.argv[2]);
const sessions = new Map();

async function session() {
  const inner = new StdioClientTransport(server);
  const outer = new StreamableHTTPServerTransport({
    sessionIdGenerator: randomUUID,
    onsessioninitialized: (id) => sessions.set(id, outer),
  });
  inner.onmessage = (message) => outer.send(message);
  outer.onmessage = (message) => inner.send(message);
  await inner.start();
  return outer;
}

createServer(async (request, response) => {
  const outer = sessions.get(request.headers["mcp-session-id"]) ?? (await session());
  await outer.handleRequest(request, response);
}).listen(port, "127.0.0.1", () => console.log("listening"));
