import { Fatal } from "../../../gateway-bridge/fatal.ts";
import { escapeControls } from "../../dev/session/escape-controls.ts";
import type { PushedVersion } from "../../protocol/index.ts";
import { needWrangler } from "../needs.ts";
import { type BotLink, type Target, withBot } from "./link.ts";
import { deleteVersions, pushCode, putInForce } from "./versions.ts";

const print = (text: string): void => console.log(escapeControls(text));

async function printChosen(bot: BotLink, name: string): Promise<void> {
  for (const { version, hosts, enabled, state } of (await versionsOf(bot, name)).filter((one) => one.state)) {
    print(`Version ${version} of ${name} is ${state}. It can fetch from ${hosts.join(", ") || "no host"}.`);
    if (!enabled) print("It is off in each guild until it is enabled there.");
  }
}

async function versionsOf(bot: BotLink, name: string, version?: number): Promise<PushedVersion[]> {
  const all = (await bot.call<PushedVersion[]>("bot", "listModules")).filter((one) => one.name === name);
  if (all.some((one) => one.version === (version ?? one.version))) return all;
  const what = version === undefined ? `pushed "${name}"` : `version ${version} of "${name}"`;
  throw new Fatal(`The bot has no ${what}. \`edgecog pushed list\` says what it has.`, 1);
}

export async function push(file: string, options: Target): Promise<void> {
  needWrangler();
  const code = await (await import("../../dev/build/extension.ts")).buildExtension(file);
  await withBot(options, async (bot) => printChosen(bot, (await pushCode(bot, code)).name), true);
}

export function listPushed(options: Target): Promise<void> {
  return withBot(options, async (bot) => {
    const all = await bot.call<PushedVersion[]>("bot", "listModules");
    for (const { name, version, at, release, state } of all) {
      const when = `${new Date(at).toISOString().slice(0, 19)}Z`;
      print([name, version, when, release, state].filter(Boolean).join("  "));
    }
    console.error(`${all.length} version(s).`);
  });
}

export function rollBack(name: string, version: number | undefined, options: Target): Promise<void> {
  return withBot(options, async (bot) => {
    const all = await versionsOf(bot, name, version);
    const chosen = all.find((one, index) => (version === undefined ? all[index + 1]?.state : one.version === version));
    if (!chosen) throw new Fatal(`The bot has no version of "${name}" before the one in force.`, 1);
    await putInForce(bot, name, chosen.version);
    await printChosen(bot, name);
  });
}

export function removePushed(name: string, version: number | undefined, options: Target): Promise<void> {
  return withBot(options, async (bot) => {
    await versionsOf(bot, name, version);
    if (version === undefined) await putInForce(bot, name, null);
    await deleteVersions(bot, name, version ?? null);
    print(version === undefined ? `${name} is removed. Its data stays.` : `Version ${version} of ${name} is removed.`);
  });
}
