import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";
import type { Build } from "../build/build.ts";
import { buildQuickly } from "../build/rebuild.ts";
import type { DevSetup } from "../session/session.ts";
import { createApp } from "./app.ts";
import { loadAssets } from "./assets.ts";
import { Observer } from "./observer.ts";

const DEFAULT_PORT = 8790;

export interface PlaygroundOptions extends DevSetup {
  /** The port to listen on. By default 8790, or any free port if 8790 is taken. */
  port?: number;
}

export interface Playground {
  url: string;
  observer: Observer;
  stop(): Promise<void>;
}

/** Runs the bot and serves the playground until a signal comes. Returns the exit code. */
export async function runPlayground({ config, ...options }: PlaygroundOptions): Promise<number> {
  console.error("Starting…");
  const playground = await startPlayground(await buildQuickly(config), options);
  console.log(`The playground is at ${playground.url}`);
  console.error(`An extension's routes are at ${playground.observer.session.stack.worker.url}/<its name>/`);
  console.error("Saved files are swapped in. Ctrl-C stops it.");
  await Promise.race(["SIGINT", "SIGTERM", "SIGHUP"].map((signal) => once(process, signal)));
  await playground.stop();
  return 0;
}

export async function startPlayground(
  build: Build,
  { port, ...options }: Omit<PlaygroundOptions, "config"> = {},
): Promise<Playground> {
  const assets = await loadAssets();
  const observer = new Observer({ build, ...options });
  const answer = getRequestListener(createApp(observer, assets).fetch, { overrideGlobalObjects: false });
  const started = Promise.withResolvers<void>();
  // The server listens before the bot starts, so that a taken port fails early. Requests wait for the bot, because a
  // page that was left open may call at once.
  const server = createServer((request, response) => started.promise.then(() => answer(request, response)));
  const stop = (): Promise<void> => {
    server.close().closeAllConnections();
    return observer.stop();
  };
  try {
    await listen(server, port);
    await observer.start();
  } catch (error) {
    await stop();
    throw error;
  }
  started.resolve();
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, observer, stop };
}

async function listen(server: Server, port: number | undefined): Promise<void> {
  try {
    await once(server.listen(port ?? DEFAULT_PORT, "127.0.0.1"), "listening");
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code !== "EADDRINUSE" && code !== "EACCES") throw error;
    if (port === undefined) return listen(server, 0);
    throw new Error(`Port ${port} is taken, or reserved. Give --port another, or leave it out.`);
  }
}
