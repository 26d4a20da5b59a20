import { apiRoot, cleanToken } from "../src/protocol/index.ts";
import { Fatal } from "./fatal.ts";
import type { CoreSettings } from "./host.ts";

export interface NodeSettings extends CoreSettings {
  secret: string;
  workerUrl: string;
  journalPath: string;
  host: string;
  port: number;
  maxPlayers: number;
  /** Whether tracks may come from private and local addresses. */
  playsPrivate: boolean;
}

export type Environment = Readonly<Record<string, string | undefined>>;

const REQUIRED = {
  DISCORD_TOKEN: "the token from the Bot page of the Discord Developer Portal",
  BRIDGE_SECRET: "the same value as the Worker's BRIDGE_SECRET",
  WORKER_URL: "the address that `wrangler deploy` printed",
};

function need(env: Environment, ...names: (keyof typeof REQUIRED)[]): void {
  const fixes = names.filter((name) => !env[name]?.trim()).map((name) => `${name} to ${REQUIRED[name]}`);
  if (fixes.length > 0)
    throw new Fatal(
      `A setting is missing. In the environment, or in a .env in the current folder, set ${fixes.join("; ")}.`,
    );
}

export function readDiscordSettings(env: Environment): Pick<NodeSettings, "token" | "apiUrl"> {
  need(env, "DISCORD_TOKEN");
  const token = cleanToken(env.DISCORD_TOKEN ?? "");
  if (/^[!-~]+$/.test(token)) return { token, apiUrl: httpUrl("DISCORD_API_URL", apiRoot(env.DISCORD_API_URL)) };
  throw new Fatal(`DISCORD_TOKEN holds a space or a character that no token has. Set it to ${REQUIRED.DISCORD_TOKEN}.`);
}

export function readWorkerUrl(env: Environment): string {
  need(env, "WORKER_URL");
  return httpUrl("WORKER_URL", env.WORKER_URL?.trim() ?? "");
}

function whole(env: Environment, name: string, min: number, max: number): number | undefined {
  // Wrangler's `vars` can be numbers.
  const text = String(env[name] ?? "").trim();
  if (!text) return undefined;
  const value = /^\d+$/.test(text) ? Number(text) : Number.NaN;
  if (value >= min && value <= max) return value;
  throw new Fatal(`${name} is ${JSON.stringify(text)}. Set it to a whole number from ${min} to ${max}.`);
}

/** Reads the settings that the Node bridge and the hosted bridge share. */
export function readCoreSettings(env: Environment): CoreSettings {
  return {
    ...readDiscordSettings(env),
    journalBytes: (whole(env, "BRIDGE_JOURNAL_MB", 1, 1_000_000) ?? 512) * 1024 * 1024,
    maxAgeMs: (whole(env, "BRIDGE_MAX_AGE_SECONDS", 1, 31_536_000) ?? 600) * 1000,
    beforeMs: (whole(env, "BRIDGE_BEFORE_HOURS", 1, 8760) ?? 168) * 3_600_000,
    beforeBytes: (whole(env, "BRIDGE_BEFORE_MB", 1, 1_000_000) ?? 256) * 1024 * 1024,
    recentCount: 10_000,
    shardCount: whole(env, "SHARD_COUNT", 1, 65_536),
  };
}

/** Reads all settings of the Node bridge. */
export function readSettings(env: Environment): NodeSettings {
  const get = (name: string): string => env[name]?.trim() ?? "";
  need(env, "DISCORD_TOKEN", "BRIDGE_SECRET", "WORKER_URL");
  const core = readCoreSettings(env);
  return {
    ...core,
    secret: get("BRIDGE_SECRET"),
    workerUrl: readWorkerUrl(env),
    journalPath: get("BRIDGE_JOURNAL") || ".edgecog/journal.sqlite",
    host: get("BRIDGE_HOST") || "127.0.0.1",
    port: whole(env, "BRIDGE_PORT", 0, 65_535) ?? 9470,
    maxPlayers: whole(env, "BRIDGE_MAX_PLAYERS", 0, 10_000) ?? 25,
    playsPrivate: whole(env, "BRIDGE_PRIVATE_AUDIO", 0, 1) === 1,
    shardIds: get("SHARD_IDS") ? shardIds(get("SHARD_IDS"), core.shardCount) : undefined,
  };
}

function httpUrl(name: string, text: string): string {
  const url = URL.parse(text);
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search) {
    throw new Fatal(`${name} is not a plain web address. Write it whole, starting with https://.`);
  }
  return url.origin + url.pathname.replace(/\/+$/, "");
}

function shardIds(text: string, count: number | undefined): number[] {
  if (count === undefined) throw new Fatal("SHARD_IDS needs SHARD_COUNT. Set the same SHARD_COUNT on every bridge.");
  const ids = text.split(",").flatMap((part) => {
    const [, first, last = first] = /^\s*(\d+)(?:\s*-\s*(\d+))?\s*$/.exec(part) ?? [];
    const [from, to] = [Number(first), Number(last)];
    if (from <= to && to < count) return Array.from({ length: to - from + 1 }, (_, index) => from + index);
    throw new Fatal(`SHARD_IDS has ${JSON.stringify(part)}. List ids or ranges from 0 to ${count - 1}, such as 0-3,8.`);
  });
  return [...new Set(ids)];
}
