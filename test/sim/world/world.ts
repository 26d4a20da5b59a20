import { Random } from "../random.ts";
import { Cloudflare } from "./cloudflare.ts";
import { Network } from "./network.ts";
import { Scheduler } from "./scheduler.ts";
import { asWsSocket, SocketEnd } from "./sockets.ts";

/** Nothing listens at these addresses. The simulated network answers for them. */
export const DISCORD_URL = "http://127.0.0.1:1";
export const WORKER_URL = "http://127.0.0.1:2";

/** For each kind of call, the least and the most milliseconds that it takes one way. */
export const QUICK = {
  disk: [1, 1],
  rpc: [0, 0],
  worker: [1, 1],
  alarm: [0, 0],
  cron: [0, 0],
  discord: [1, 1],
  outside: [1, 1],
};

/** Cloudflare, Discord and the network between them, on one virtual clock. Only one world can exist at a time. */
export class World {
  /** Is told each line that the Worker writes, and what any code throws where nothing catches it. */
  log = () => {};
  discord;
  #realFetch = globalThis.fetch;

  constructor(seed, { latencies = QUICK, isolates = 1 } = {}) {
    this.random = new Random(`${seed} world`);
    /** The random numbers that the simulated code itself draws. */
    this.entropy = new Random(`${seed} entropy`);
    this.scheduler = new Scheduler(this.entropy, this.#uncaught);
    this.network = new Network(this.scheduler, this.random, latencies);
    this.cloudflare = new Cloudflare(this, isolates);
    this.network.servers.set(WORKER_URL, this.cloudflare.serve);
    globalThis.fetch = this.network.fetch;
    process.on("unhandledRejection", this.#unhandled);
  }

  /** Has `answer` serve the requests to an origin, or with "*" to any origin that has no server of its own. */
  serve(origin, kind, answer) {
    const reach = () => this.scheduler.outside;
    this.network.servers.set(origin, (request) => ({ kind, to: kind, reach, answer: () => answer(request) }));
  }

  /** Puts a local Discord on the simulated network, in place of loopback. */
  serveDiscord(discord) {
    this.discord = discord;
    discord.gateway.url = DISCORD_URL.replace("http", "ws");
    this.serve(DISCORD_URL, "discord", discord.fetch);
  }

  /** Opens a socket to Discord's gateway or through the Worker, and returns the caller's end at once. */
  connect(url, headers = {}) {
    const { scheduler, network, discord } = this;
    const isGateway = url.startsWith(discord.gateway.url);
    const [near, far] = SocketEnd.pair(this, isGateway ? "discord" : "worker");
    const open = async () => {
      if (isGateway && discord.gateway.admits()) return discord.gateway.accept(asWsSocket(far, scheduler.outside), url);
      if (isGateway) throw new Error("The gateway takes no connections.");
      const init = { headers: { ...headers, upgrade: "websocket" } };
      const { end } = (await network.fetch(url.replace(/^ws/, "http"), init)).webSocket;
      for (const [from, to] of [
        [far, end],
        [end, far],
      ])
        from.listen(scheduler.outside, { message: (text) => to.send(text), closed: (code) => to.close(code) });
    };
    scheduler.after(network.latency("worker"), scheduler.outside, () => open().catch(far.cut));
    return near;
  }

  stop() {
    globalThis.fetch = this.#realFetch;
    process.off("unhandledRejection", this.#unhandled);
    this.scheduler.stop();
    for (const { storage } of this.cloudflare.objects.values()) storage.close();
  }

  #uncaught = (error, actor) => {
    const line = { level: "error", event: "uncaught", actor: actor.name, error: { message: String(error?.stack) } };
    if (actor.isAlive) this.log("worker", "error", JSON.stringify(line));
  };

  #unhandled = (error) => this.#uncaught(error, this.scheduler.actor);
}
