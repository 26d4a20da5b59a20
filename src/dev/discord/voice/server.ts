import { createSocket, type RemoteInfo, type Socket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:https";
import type { AddressInfo } from "node:net";
import { VoiceCloseCodes as Close, VoiceOpcodes as Op } from "discord-api-types/voice/v8";
import { type WebSocket, WebSocketServer } from "ws";
import { parseJson } from "../../../protocol/index.ts";
import type { LocalCall } from "./call.ts";
import { loopbackCertificate, trustLoopbackCertificate } from "./certificate.ts";

const DISCOVERY_BYTES = 74;
const RTP_VERSION_2 = 0x80;

/**
 * The local Discord's voice server: a WebSocket and a UDP port on loopback, to which the bridge connects for a call.
 */
export class VoiceServer {
  readonly udp: Socket = createSocket("udp4");
  readonly #https = createServer(loopbackCertificate());
  readonly #sockets = new WebSocketServer({ server: this.#https });
  readonly #calls: ReadonlyMap<string, LocalCall>;

  /** `calls` has the bot's calls, keyed by guild id. `played` is called with each datagram of the bot's audio. */
  constructor(calls: ReadonlyMap<string, LocalCall>, played: (call: LocalCall, datagram: Buffer) => void) {
    this.#calls = calls;
    this.udp.on("message", (message, from) => {
      const ssrc = message[0] === RTP_VERSION_2 && message.length > 12 ? message.readUInt32BE(8) : undefined;
      const call = [...calls.values()].find((one) => one.ssrc === ssrc);
      if (call) played(call, message);
      else this.#discover(message, from);
    });
    this.#sockets.on("connection", (socket, { url }) => (url === "/?v=8" ? this.#accept(socket) : socket.close(4020)));
  }

  get endpoint(): string {
    return `127.0.0.1:${(this.#https.address() as AddressInfo).port}`;
  }

  async listen(): Promise<this> {
    trustLoopbackCertificate();
    await Promise.all([
      once(this.#https.listen(0, "127.0.0.1"), "listening"),
      once(this.udp.bind(0, "127.0.0.1"), "listening"),
    ]);
    return this;
  }

  close(): void {
    for (const socket of this.#sockets.clients) socket.terminate();
    this.#https.close();
    this.udp.close();
  }

  #discover(message: Buffer, { address, port }: RemoteInfo): void {
    if (message.length !== DISCOVERY_BYTES || message.readUInt16BE(0) !== 1) return;
    const call = [...this.#calls.values()].find(({ ssrc }) => ssrc === message.readUInt32BE(4));
    if (!call) return;
    call.address = { address, port };
    const answer = Buffer.concat([message.subarray(0, 8)], DISCOVERY_BYTES);
    answer.writeUInt16BE(2, 0);
    answer.write(address, 8);
    answer.writeUInt16BE(port, DISCOVERY_BYTES - 2);
    call.transmit(answer);
  }

  #accept(socket: WebSocket): void {
    let call: LocalCall | undefined;
    socket.on("error", () => {});
    socket.on("message", (data: Buffer, isBinary) => {
      if (isBinary)
        return call ? call.receiveBinary(data[0] ?? 0, data.subarray(1)) : socket.close(Close.NotAuthenticated);
      const { op, d } = (parseJson(String(data)) ?? {}) as { op?: Op; d?: Record<string, unknown> };
      if (op === undefined || !d) return socket.close(Close.FailedToDecode);
      if (op === Op.Heartbeat) return socket.send(JSON.stringify({ op: Op.HeartbeatAck, d: { t: d.t } }));
      if (op !== Op.Identify && op !== Op.Resume)
        return call ? call.receive(op, d) : socket.close(Close.NotAuthenticated);
      if (call) return socket.close(Close.AlreadyAuthenticated);
      const granted = this.#calls.get(String(d.server_id));
      if (!granted || granted.grant.sessionId !== d.session_id) return socket.close(Close.SessionNoLongerValid);
      if (granted.token !== d.token || (op === Op.Identify && granted.grant.botId !== d.user_id))
        return socket.close(Close.AuthenticationFailed);
      call = granted;
      if (op === Op.Identify) call.identify(socket, d.max_dave_protocol_version);
      else call.resume(socket);
    });
    socket.send(JSON.stringify({ op: Op.Hello, d: { v: 8, heartbeat_interval: 13_750 } }));
  }
}
