// The real Node bridge, with its real journal file. Only its three modules that open sockets are replaced.
import * as crypto from "node:crypto";
import * as events from "node:events";
import * as fs from "node:fs";
import * as path from "node:path";
import { DatabaseSync } from "node:sqlite";
import { readSettings } from "../../../gateway-bridge/settings.ts";
import { esbuild } from "../../../src/dev/build/toolchain.ts";
import { parseJson } from "../../../src/protocol/index.ts";
import { Actor } from "./actor.ts";
import { compile, createRealm, load } from "./realm.ts";

const TIMEOUT_MS = 30_000;
const ENTRY = `export { NodeBridge } from "./node/node-bridge.ts"; export { NodeClock } from "./node/clock.ts";`;
const REPLACED = ["./http.ts", "./socket.ts", "./monitor.ts", "../voice/features.ts"];

let compiled;

function compileBridge() {
  const { outputFiles } = esbuild.buildSync({
    stdin: { contents: ENTRY, resolveDir: path.resolve(import.meta.dirname, "../../../gateway-bridge") },
    ...{ bundle: true, write: false, format: "esm", platform: "node", external: REPLACED.map((name) => `*${name}`) },
  });
  return compile("bridge.js", outputFiles[0].text);
}

/** One process of the Node bridge. It has the methods by which the local tools handle a bridge. */
export class NodeBridgeProcess extends Actor {
  /** The process's exit code, or `null` if it was killed. */
  exited;
  #world;
  #bridge;
  #clock;

  /** `env` has the bridge's settings. `onLog` is given each line of its log. */
  constructor(world, env, onLog) {
    const { scheduler } = world;
    super("bridge", createRealm(world, { Buffer, setImmediate: (work) => scheduler.setTimeout(work) }));
    this.#world = world;
    compiled ??= compileBridge();
    const { NodeBridge, NodeClock } = load(this.realm, { main: compiled, ...this.#modules() }, "main");
    const log = (level, event, message, fields) => onLog({ level, event, message, ...fields });
    const exit = Promise.withResolvers();
    const run = async () => {
      this.#clock = new NodeClock();
      this.#clock.skipTo(Number(env.EDGECOG_SKIPPED ?? 0));
      this.#bridge = new NodeBridge(readSettings(env), log, this.#clock);
      await this.#bridge.run();
      return 0;
    };
    const failed = (error) => {
      log("error", "fatal", error.message);
      return error.exitCode ?? 1;
    };
    const end = (code) => {
      exit.resolve(code);
      this.die("The bridge has ended.");
    };
    this.onDeath.add(() => exit.resolve(null));
    this.exited = exit.promise.finally(() => scheduler.sleep(0));
    scheduler.after(0, this, () => run().catch(failed).then(end));
  }

  get pid() {
    return 1;
  }

  get isRunning() {
    return this.isAlive;
  }

  health() {
    return this.#inTurn(() => structuredClone(this.#bridge.health()));
  }

  skipTo(skipped) {
    return this.#inTurn(() => this.#clock.skipTo(skipped));
  }

  stop(signal = "SIGTERM") {
    if (signal === "SIGKILL") this.die("The bridge was killed.");
    else void this.#inTurn(() => this.#bridge.stop());
    return this.exited;
  }

  async #inTurn(work) {
    const { scheduler } = this.#world;
    const done = new Promise((resolve) => scheduler.after(0, this, () => resolve(work())));
    const result = await Promise.race([done, this.exited]);
    await scheduler.sleep(0);
    return result;
  }

  #modules() {
    const onDeath = this.onDeath;
    /** The death of the process closes its journal, which undoes what was not committed. */
    class Database extends DatabaseSync {
      constructor(file) {
        super(file);
        // No power cut is simulated, so waiting for the real disk would only cost time.
        this.exec("PRAGMA synchronous = OFF");
        onDeath.add(() => this.isOpen && this.close());
      }

      exec(sql) {
        return super.exec(sql.replace("synchronous = NORMAL", "synchronous = OFF"));
      }
    }
    return {
      ...{ "node:crypto": crypto, "node:events": events, "node:fs": fs, "node:path": path },
      "node:sqlite": { DatabaseSync: Database },
      "./http.ts": { request: this.#request },
      "./socket.ts": { connect: this.#connect },
      "./monitor.ts": { startMonitor: async () => ({ url: "", close() {} }) },
      // Voice needs real sockets and real time.
      "../voice/features.ts": { voiceFeatures: () => () => [] },
    };
  }

  #request = async (url, headers, signal, body) => {
    const { scheduler, network } = this.#world;
    const timeout = Promise.withResolvers();
    const timer = scheduler.setTimeout(() => timeout.reject(new Error("no answer in 30 s")), TIMEOUT_MS);
    const init = { method: body ? "POST" : "GET", headers, body };
    try {
      signal.throwIfAborted();
      const response = await Promise.race([network.fetch(url, init), timeout.promise]);
      const retryAfter = response.headers.get("retry-after") ?? undefined;
      return { status: response.status, retryAfter, json: parseJson(await response.text()) };
    } finally {
      timer.clear();
    }
  };

  #connect = (url, listener, { headers } = {}) => {
    const end = this.#world.connect(url, headers);
    const closed = Promise.withResolvers();
    end.listen(this, {
      message: (text) => listener.message(Buffer.from(text)),
      closed: (code) => closed.resolve(listener.closed(code, undefined)),
    });
    return {
      send: (text) => end.send(text),
      close(code) {
        if (code) end.close(code);
        else end.cut();
        return closed.promise;
      },
    };
  };
}
