// What the owner can do with the versions of pushed extensions.
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { Fatal } from "../../../gateway-bridge/fatal.ts";
import type { Answer, PushedVersion } from "../../protocol/index.ts";
import type { BotLink } from "./link.ts";

/**
 * How long `putInForce` waits, from its start, for the extension's `onUnload` and `onLoad` hooks. Then it throws, and
 * the hooks go on running.
 */
const HOOKS_MS = 300_000;

async function ask<T>(bot: BotLink, method: string, ...args: unknown[]): Promise<T> {
  const answer = await bot.call<Answer<T>>("bot", method, ...args);
  if ("refusal" in answer) throw new Refused(`${answer.refusal}\nWhat was in force runs on.`, 1);
  return answer.value;
}

class Refused extends Fatal {}

/**
 * Puts a version of a pushed extension in force, and resolves when its hooks have run and every scope that can be
 * reached has it. `null` takes the extension out. Throws if the bot refuses the version.
 */
export async function putInForce(bot: BotLink, name: string, version: number | null): Promise<void> {
  const [key, began] = [randomUUID(), Date.now()];
  while (!(await ask<boolean>(bot, "useModule", name, version, key))) {
    if (Date.now() > began + HOOKS_MS)
      throw new Fatal(
        "The extension's onUnload or onLoad hooks have run for five minutes, and are still running. `edgecog pushed list` says what is in force.",
        1,
      );
    await sleep(Math.min(2000, 20 + (Date.now() - began) / 4));
  }
}

export async function deleteVersions(bot: BotLink, name: string, version: number | null): Promise<void> {
  await ask(bot, "removeModule", name, version);
}

export async function pushCode(bot: BotLink, code: string): Promise<PushedVersion> {
  const stored = await ask<PushedVersion & { isNew: boolean }>(bot, "storeModule", code);
  try {
    await putInForce(bot, stored.name, stored.version);
  } catch (error) {
    // A new version that was refused is deleted, so that a later rollback cannot choose it.
    if (error instanceof Refused && stored.isNew) await deleteVersions(bot, stored.name, stored.version);
    throw error;
  }
  return stored;
}
