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
  type ScopeName,
  Signer,
  signedPart,
} from "../../protocol/index.ts";
import { needWrangler } from "../needs.ts";
import { OTHER_TOKEN } from "../report.ts";

/** The pauses before a call is made again. An import resets its scope, so the first failure is expected. */
const RETRY_MS = [0, 200, 1000, 3000, 8000];
const TIMEOUT_MS = 120_000;

export interface Target {
  /** The folder of `edgecog dev`'s data, in place of the deployed Worker. */
  state?: string | undefined;
  config?: string | undefined;
}

/** Signed calls of a bot's scopes, one request at a time. Each of them can be made twice without harm. */
export class BotLink {
  readonly url: string;
  /** The part of the token that only says whose it is. */
  readonly name: string;
  /** With a local folder: the ids of all its objects. */
  objects: string[] | undefined;
  /** With a local folder: resolves when the runs that were started have ended, or sleep. */
  settle = async (): Promise<void> => {};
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

  async all<T>(calls: OperateCall[]): Promise<T[]> {
    const values: T[] = [];
    for (const part of chunks([...calls.entries()], MAX_OPERATE_CALLS)) {
      let open = part;
      for (let tries = 0; open.length > 0; tries++) {
        const results = await this.#request<T>(open.map(([, call]) => call));
        const failure = results.findIndex((result) => result.error !== undefined);
        const pause = RETRY_MS[tries];
        if (failure >= 0 && pause === undefined)
          throw new Fatal(
            `${open[failure]?.[1].scope} failed: ${results[failure]?.error}\nIt is safe to run this again.`,
            1,
          );
        for (const [place, [index]] of open.entries()) values[index] = results[place]?.value as T;
        open = open.filter((_, place) => results[place]?.error !== undefined);
        if (failure >= 0) await sleep(pause);
      }
    }
    return values;
  }

  /** The directory's names that come after one, a request's worth at a time. */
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
    let answer: { results?: { value?: T; error?: string }[]; error?: string; message?: string };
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
      answer = (await response.json().catch(() => ({}))) as typeof answer;
    } catch (error) {
      return failed(`${this.url} does not answer (${reasonOf(error)}).`);
    }
    if (answer.results) return answer.results;
    if (answer.error === "bad-signature") throw new Fatal(OTHER_TOKEN);
    if (answer.message) throw new Fatal(answer.message);
    if (status >= 500 || status === 200) return failed(`${this.url} answers ${status}.`);
    throw new Fatal(`${this.url} answers ${status}. Check WORKER_URL, and deploy the bot with this edgecog.`);
  }
}

export function* chunks<T>(items: readonly T[], size: number): Iterable<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

/** Calls `work` with the way to the deployed bot, or to the code here on a local folder. */
export async function withBot<T>(
  { state, config }: Target,
  work: (bot: BotLink) => Promise<T>,
  mayCreate = false,
): Promise<T> {
  if (state === undefined) {
    if (config !== undefined) throw new Fatal("--config needs --state. A deployed bot is named by WORKER_URL.", 2);
    const env = readEnvironment();
    console.error(`Using the bot at ${readWorkerUrl(env)}.`);
    return work(new BotLink(readWorkerUrl(env), readDiscordSettings(env).token));
  }
  if (!mayCreate && !existsSync(state))
    throw new Fatal(`There is no ${state}. Give the folder of \`edgecog dev --state\`.`);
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
