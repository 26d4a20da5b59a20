import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { WRANGLER_BIN } from "../../src/dev/build/toolchain.ts";

/**
 * Runs a bundle on workerd alone, with its Durable Objects on disk. Miniflare would put a Worker of its own before each
 * request that comes in and each that goes out, and a deployed bot has neither.
 */
export async function startWorkerd({ code, config }, settings, isInspected = false) {
  const folder = mkdtempSync(join(tmpdir(), "edgecog-workerd-"));
  const [, date] = /compatibility_date = "(.+)"/.exec(readFileSync(config, "utf8"));
  const texts = Object.entries(settings).map(([name, text]) => `(name = "${name}", text = "${text}")`);
  if (code.includes("src/uploads/")) texts.push('(name = "LOADER", workerLoader = ())');
  const classes = ["Scope", ...(config.endsWith("hosted.toml") ? ["Bridge"] : [])];
  mkdirSync(join(folder, "data"));
  writeFileSync(join(folder, "bot.js"), code);
  writeFileSync(
    join(folder, "config.capnp"),
    `using Workerd = import "/workerd/workerd.capnp";
     const config :Workerd.Config = (
       services = [
         (name = "bot", worker = (
           modules = [(name = "bot.js", esModule = embed "bot.js")],
           compatibilityDate = "${date}",
           bindings = [${classes.map((name) => `(name = "${name.toUpperCase()}", durableObjectNamespace = "${name}")`)}, ${texts}],
           durableObjectNamespaces = [${classes.map((name) => `(className = "${name}", uniqueKey = "${name}", enableSql = true)`)}],
           durableObjectStorage = (localDisk = "data"))),
         (name = "data", disk = (path = "data", writable = true)),
         (name = "internet", network = (allow = ["local"]))],
       sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "bot")]);`,
  );
  const { default: binary } = createRequire(WRANGLER_BIN)("workerd");
  const child = spawn(
    binary,
    [
      "serve",
      "config.capnp",
      "--control-fd=3",
      "--experimental",
      ...(isInspected ? ["--inspector-addr=127.0.0.1:0"] : []),
    ],
    {
      cwd: folder,
      stdio: ["ignore", 2, 2, "pipe"],
    },
  );
  const ports = {};
  for await (const line of createInterface(child.stdio[3])) {
    const { event, port } = JSON.parse(line);
    ports[event] = port;
    if (ports.listen && (!isInspected || ports["listen-inspector"])) break;
  }
  return {
    inspector: `ws://127.0.0.1:${ports["listen-inspector"]}/bot`,
    url: `http://127.0.0.1:${ports.listen}`,
    async stop() {
      if (!child.kill("SIGKILL")) return;
      await once(child, "close");
      rmSync(folder, { recursive: true });
    },
  };
}
