// The least that a client can do. Its speed is about the most that the local Discord can serve.
import { Agent, request } from "node:http";
import { WebSocket } from "ws";

const { DISCORD_API_URL: api, DISCORD_TOKEN: token } = process.env;
const agent = new Agent({ keepAlive: true, maxSockets: 50 });
const headers = { authorization: `Bot ${token}`, "content-type": "application/json" };
const socket = new WebSocket(`${new URL(api).origin.replace("http", "ws")}?v=10&encoding=json`);
const send = (op, d) => socket.send(JSON.stringify({ op, d }));

socket.on("open", () => send(2, { token, intents: (1 << 9) | (1 << 15) }));
socket.once("message", () => setInterval(() => send(1, null), 30_000));
socket.on("message", (data) => {
  if (data.includes('"t":"READY"')) process.send("ready");
  if (!data.includes('"content":"!ping"') || data.includes('"content":"Pong"')) return;
  const { id, channel_id } = JSON.parse(data).d;
  const body = JSON.stringify({ content: "Pong", message_reference: { message_id: id } });
  request(`${api}/v10/channels/${channel_id}/messages`, { method: "POST", agent, headers }, (answer) =>
    answer.resume(),
  ).end(body);
});
process.on("disconnect", () => process.exit());
