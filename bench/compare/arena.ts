import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Sender } from "ws";
import { reportOfWorker } from "../../src/cli/report.ts";
import { Stack } from "../../src/dev/stack/stack.ts";
import { watchHeap } from "../support.ts";
import { startWorkerd } from "./workerd.ts";

/** With no reply for so long, one is taken to be missing. */
const SILENCE_MS = 20_000;
const WORDS = "so did anyone else see that match last night I could not believe how it ended to be honest".split(" ");

/** A system call for each event would be a fifth of the local Discord's work. */
function writeOncePerTurn(socket) {
  const send = socket.send.bind(socket);
  socket.send = (frame) => {
    if (!socket._socket.writableCorked) {
      socket._socket.cork();
      setImmediate(() => socket._socket.uncork());
    }
    send(frame);
  };
}

/** One local Discord with its rate limits off, and the bots that take turns on it. */
export class Arena {
  /** Each guild's channel, and who speaks there. */
  rooms = [];
  /** For what share of the last burst the local Discord was busy. */
  load = 0;
  #players = [];
  #workerd;
  #said = 0;

  /** Without `miniflare`, the Worker runs on workerd alone, and the local tools cannot ask it anything. */
  static async open({ build, guilds, members, env, miniflare = true }) {
    const arena = new Arena();
    arena.stack = new Stack({ build, env, discord: { rateLimits: false, record: false } });
    const { world } = arena.stack.discord;
    world.guilds.clear();
    for (let n = 0; n < guilds; n++) {
      world.addGuild(`Guild ${n}`, (guild) => {
        const users = Array.from({ length: members - 2 }, (_, index) => world.addUser(`user${n}x${index}`));
        for (const user of users) guild.addMember(user);
        arena.rooms.push({ channel: guild.addChannel("general"), users });
      });
    }
    await arena.stack.startWorker();
    if (!miniflare) {
      await arena.stack.worker.kill();
      arena.#workerd = await startWorkerd(build, arena.stack.worker.bindings);
    }
    return arena;
  }

  get workerUrl() {
    return (this.#workerd ?? this.stack.worker).url;
  }

  /** Starts `edgecog`, as `npx edgecog bridge` would; a build with the `hosted` bridge; or a bot in discord.js by the name of its file. It has the turn. */
  async enter(name, hostedBuild, onHeap) {
    const { stack } = this;
    const { sessions } = stack.discord.gateway;
    sessions.clear();
    let player;
    if (name === "hosted") {
      // On a workerd of its own, which the local tools cannot ask whether it is at rest.
      const { inspector, url, stop } = await startWorkerd(hostedBuild, stack.worker.bindings, onHeap !== undefined);
      if (onHeap) watchHeap(inspector, onHeap);
      while (!(await reportOfWorker(url, stack.secret)).hosted.connected) await sleep(100);
      player = { rest: () => sleep(200), stop };
    } else if (name === "edgecog") {
      const settings = { WORKER_URL: this.workerUrl };
      const bridge =
        (!this.#workerd && (await stack.hostedBridge())) ||
        stack.spawnBridge(settings, [resolve("dist/src/cli/main.js"), "bridge"]);
      const rest = async () => {
        for (;;) {
          const { ok, shards, journal, worker } = await bridge.health();
          const isCaughtUp = shards.every(({ session, sequence }) => sessions.get(session)?.sequence === sequence);
          if (ok && worker.interestCurrent && isCaughtUp && journal.events === 0) return;
          await sleep(5);
        }
      };
      await rest();
      player = { pid: bridge.pid, rest, stop: () => bridge.stop("SIGKILL") };
    } else {
      const env = {
        DISCORD_API_URL: stack.discord.apiUrl,
        DISCORD_TOKEN: stack.discord.token,
        DATABASE: `${stack.journal}.peer`,
      };
      mkdirSync(dirname(stack.journal), { recursive: true });
      const child = fork(`bench/bots/${name}.mjs`, { env, execArgv: ["--no-warnings"] });
      await once(child, "message");
      player = { pid: child.pid, rest() {}, stop: () => child.kill() };
    }
    const [session] = sessions.values();
    writeOncePerTurn(session.socket);
    this.#players.push(Object.assign(player, { name, session }));
    this.player = player;
    return player;
  }

  /** From now on only this bot gets events. */
  async turnTo(player) {
    await this.player.rest();
    const { sessions } = this.stack.discord.gateway;
    sessions.clear();
    sessions.set(player.session.id, player.session);
    this.stack.discord.world.messages.forgetOld(0);
    this.player = player;
  }

  /** Sends so many messages at once, spread over the guilds, and gives the milliseconds until every command among them has its one reply. */
  burst(messages, commandEvery, command = "!ping") {
    return this.atOnce(() => {
      const commands = [];
      for (let left = messages - 1; left >= 0; left--) {
        const isCommand = left % commandEvery === 0;
        const { id } = this.#say(isCommand ? command : undefined, isCommand ? left / commandEvery : left);
        if (isCommand) commands.push(id);
      }
      return commands;
    });
  }

  /**
   * Sends the events that `act` makes, and gives the milliseconds until the bot has sent each message that `act` lists: a
   * reply by the id that it answers, and another by its text. They are written out beforehand, so that the clock does not
   * count the making of them.
   */
  async atOnce(act) {
    const { world } = this.stack.discord;
    const { session } = this.player;
    const { socket } = session;
    const frames = [];
    session.socket = { send: (text) => frames.push(...Sender.frame(Buffer.from(text), { fin: true, opcode: 1 })) };
    const owed = new Set(act());
    session.socket = socket;
    const bytes = Buffer.concat(frames);
    const { promise, resolve: done, reject } = Promise.withResolvers();
    const fail = (what) => reject(new Error(`${this.player.name} ${what}.`));
    const silence = setTimeout(() => fail(`left ${owed.size} message(s) unsent`), SILENCE_MS);
    const count = ({ message_reference: reference, content }) => {
      silence.refresh();
      if (!owed.delete(reference?.message_id ?? content)) fail(`sent a message too many: ${content}`);
      if (owed.size === 0) done(performance.now());
    };
    world.on("shown", count);
    const [began, load] = [performance.now(), performance.eventLoopUtilization()];
    socket._socket.write(bytes);
    try {
      return owed.size > 0 ? (await promise) - began : 0;
    } finally {
      this.load = performance.eventLoopUtilization(load).utilization;
      clearTimeout(silence);
      world.off("shown", count);
    }
  }

  /** Says what is no command, in the first guild unless `n` picks another. */
  chat(n = 0) {
    this.#say(undefined, n);
  }

  #say(content, n) {
    const { channel, users } = this.rooms[n % this.rooms.length];
    const said = this.#said++;
    const fields = { content: content ?? WORDS.slice(said % 7, 8 + (said % 13)).join(" ") };
    return this.stack.discord.world.messages.create(channel, users[((said * 31) % 997) % users.length], fields);
  }

  async close() {
    await Promise.all(this.#players.map((player) => player.stop()));
    await Promise.all([this.stack.stop(), this.#workerd?.stop()]);
  }
}
