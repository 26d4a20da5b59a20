import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Fatal, reasonOf } from "../../../gateway-bridge/fatal.ts";
import { readEnvironment } from "../../../gateway-bridge/node/env-files.ts";
import { readDiscordSettings, readWorkerUrl } from "../../../gateway-bridge/settings.ts";
import { findConfig } from "../../dev/build/config.ts";
import {
  MAX_OPERATE_CALLS,
  OPERATE_PATH,
  type OperateCall,
  PAGE_LENGTH,
  parseJson,
  type ScopeName,
  Signer,
  signedPart,
  usedUpIn,
} from "../../protocol/index.ts";
import { needWrangler } from "../needs.ts";
import { OTHER_TOKEN } from "../report.ts";
import { refuseServedState } from "../serve/state-lock.ts";

/**
 * The pause before each retry of a failed call. After the last retry, the command fails. The first is 0, because an
 * import resets its scope and fails one call.
 */
const RETRY_MS = [0, 200, 1000, 3000, 8000];
const TIMEOUT_MS = 120_000;
const MIN_PAGE_LENGTH = 4096;
/** Matches Cloudflare's error page for a Worker that has used more CPU time than its plan allows. */
const OUT_OF_CPU = /error(?: code)?:? 1102\b/i;

/**
 * Thrown when a request exceeded the Worker's CPU time. `BotLink.all` catches it, and builds its calls again to fit
 * `pageLength`, which has been halved.
 */
class PageRefused extends Error {}

export interface Target {
  /** The folder with the data of `edgecog dev`, to act on instead of the deployed Worker. */
  state?: string | undefined;
  config?: string | undefined;
}

/**
 * Makes signed calls to a bot's scopes, one request at a time. Failed calls are retried, so each must be safe to
 * repeat.
 */
export class BotLink {
  readonly url: string;
  /** The part of the bot's token before the first dot, which identifies the bot and is not secret. */
  readonly name: string;
  /**
   * The ids of all the scopes' Durable Objects. They are known only when the bot runs on a local folder (`--state`).
   */
  objects: string[] | undefined;
  /**
   * For a bot on a local folder (`--state`), resolves when its runs have ended or sleep, and rejects after a minute.
   * For a deployed bot, it resolves at once.
   */
  settle = async (): Promise<void> => {};
  /**
   * The number of characters of data that one request should carry. It is halved, down to `MIN_PAGE_LENGTH`, whenever a
   * request exceeds the Worker's CPU time.
   */
  pageLength = PAGE_LENGTH;
  readonly #signer: Signer;
  readonly #session = randomUUID();
  #serial = 0;

  constructor(url: string, token: string) {
    this.url = url;
    this.name = token.split(".")[0] ?? "";
    this.#signer = new Signer(token);
  }

  async call<T>(scope: string, method: string, ...args: unknown[]): Promise<T> {
    return (await this.all<T>([{ scope, method, args }]))[0] as T;
  }

  /**
   * Makes the calls, and returns their results. `calls` can be a function that builds calls to fit `pageLength`. That
   * function is called again whenever `pageLength` has shrunk.
   */
  async all<T>(calls: OperateCall[] | (() => OperateCall[] | Promise<OperateCall[]>)): Promise<T[]> {
    for (;;) {
      try {
        return await this.#all(typeof calls === "function" ? await calls() : calls);
      } catch (error) {
        if (!(error instanceof PageRefused)) throw error;
      }
    }
  }

  async #all<T>(calls: OperateCall[]): Promise<T[]> {
    const values: T[] = [];
    for (const part of chunks([...calls.entries()], Math.ceil((MAX_OPERATE_CALLS * this.pageLength) / PAGE_LENGTH))) {
      let open = part;
      for (let tries = 0; open.length > 0; tries++) {
        const results = await this.#request<T>(open.map(([, call]) => call));
        const failure = results.findIndex((result) => result.error !== undefined);
        const [pause, error] = [RETRY_MS[tries], results[failure]?.error];
        const usedUp = usedUpIn(error);
        if (failure >= 0 && (pause === undefined || usedUp))
          throw new Fatal(`${open[failure]?.[1].scope} failed: ${usedUp ?? error}\nIt is safe to run this again.`, 1);
        for (const [position, [index]] of open.entries()) values[index] = results[position]?.value as T;
        open = open.filter((_, position) => results[position]?.error !== undefined);
        if (failure >= 0) await sleep(pause);
      }
    }
    return values;
  }

  /**
   * Yields the sorted names of the scopes that have data, starting after the name `after`. They come in groups of at
   * most `MAX_OPERATE_CALLS`.
   */
  async *scopes(after = ""): AsyncIterable<ScopeName[]> {
    for (let last: string | undefined = after; last !== undefined; ) {
      const names: ScopeName[] = await this.call("bot", "listScopes", last, 1000);
      yield* chunks(names, MAX_OPERATE_CALLS);
      last = names.at(-1);
    }
  }

  async #request<T>(calls: OperateCall[]): Promise<{ value?: T; error?: string }[]> {
    const body = JSON.stringify({ session: this.#session, serial: ++this.#serial, calls });
    const headers = await this.#signer.headers(signedPart("POST", OPERATE_PATH, body));
    const failed = (error: string): { error: string }[] => calls.map(() => ({ error }));
    let status: number;
    let text: string;
    try {
      const signal = AbortSignal.timeout(TIMEOUT_MS);
      const response = await fetch(this.url + OPERATE_PATH, {
        method: "POST",
        headers,
        body,
        signal,
        redirect: "manual",
      });
      status = response.status;
      text = await response.text();
    } catch (error) {
      return failed(`${this.url} does not answer (${reasonOf(error)}).`);
    }
    const answer = (parseJson(text) ?? {}) as {
      results?: { value?: T; error?: string }[];
      error?: string;
      message?: string;
    };
    if (answer.results) return answer.results;
    if (OUT_OF_CPU.test(text)) return failed(this.#shrinkPages());
    if (answer.error === "bad-signature") throw new Fatal(OTHER_TOKEN);
    if (answer.message) throw new Fatal(answer.message);
    if (usedUpIn(text)) return failed(text);
    if (status >= 500 || status === 200) return failed(`${this.url} answers ${status}.`);
    throw new Fatal(`${this.url} answers ${status}. Check WORKER_URL, and deploy the bot with this edgecog.`);
  }

  /**
   * Reacts to a request that exceeded the Worker's CPU time: halves `pageLength`, and throws `PageRefused` so that the
   * calls are built again. At the minimum length, it returns an error message instead.
   */
  #shrinkPages(): string {
    if (this.pageLength <= MIN_PAGE_LENGTH)
      return "Even a small request takes the Worker more CPU time than its plan allows. Use the Workers Paid plan for this.";
    this.pageLength /= 2;
    throw new PageRefused();
  }
}

export function* chunks<T>(items: readonly T[], size: number): Iterable<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

/** Returns a link to the bot at WORKER_URL, and tells the user which bot that is. */
export function deployedBot(): BotLink {
  const env = readEnvironment();
  const url = readWorkerUrl(env);
  console.error(`Using the bot at ${url}.`);
  return new BotLink(url, readDiscordSettings(env).token);
}

export function needState(folder: string): void {
  if (!existsSync(folder)) throw new Fatal(`There is no ${folder}. Give the folder of \`edgecog dev --state\`.`);
}

/**
 * Returns the result of `work`, which gets a link to the deployed bot. With `state`, the link is to the local code,
 * which runs on that folder until `work` ends. The folder must exist, unless `mayCreate` is set.
 */
export async function withBot<T>(
  { state, config }: Target,
  work: (bot: BotLink) => Promise<T>,
  mayCreate = false,
): Promise<T> {
  if (state === undefined) {
    if (config !== undefined) throw new Fatal("--config needs --state. A deployed bot is named by WORKER_URL.", 2);
    return work(deployedBot());
  }
  if (!mayCreate) needState(state);
  refuseServedState(state);
  const found = findConfig(config);
  needWrangler();
  const [{ buildQuickly }, { Stack }] = await Promise.all([
    import("../../dev/build/rebuild.ts"),
    import("../../dev/stack/stack.ts"),
  ]);
  const stack = new Stack({ build: await buildQuickly(found), state });
  try {
    await stack.startWorker();
    const bot = new BotLink(stack.worker.url, stack.discord.token);
    bot.objects = await stack.worker.miniflare.listDurableObjectIds("Scope");
    bot.settle = () => stack.idle(AbortSignal.timeout(60_000));
    return await work(bot);
  } finally {
    await stack.stop();
  }
}
