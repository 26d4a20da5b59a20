import type { Handler } from "hono";
import type { Inventory } from "../../extensions/index.ts";
import {
  cleanToken,
  isFresh,
  type Report,
  SERVED,
  SIGNATURE_HEADER,
  Signer,
  TIMESTAMP_HEADER,
} from "../../protocol/index.ts";
import { type NewVersions, OUTDATED } from "../bot-scope/new-versions.ts";
import type { Reporting } from "../bot-scope/report.ts";
import { wakeBridge } from "../platform/hosted.ts";
import { logError } from "../platform/log.ts";
import { uploadOf, versionOf } from "../platform/version.ts";
import { type Bindings, scopeStub } from "../scope/calls.ts";
import type { CallsOf } from "../scope/feature.ts";
import { findUsedUp } from "./health.ts";
import { refuseStale, type WorkerEnv } from "./refusals.ts";

type BotScope = CallsOf<typeof Reporting> & CallsOf<typeof NewVersions>;

function botPermissions({ singles, inVoice, entries }: Inventory): string[] {
  const commands = [...singles.values()].flatMap(({ commands: tree }) => [...tree.all(), ...tree.menus.values()]);
  const guards = entries.flatMap(({ extension }) => extension.components.flatMap(({ guard }) => guard ?? []));
  const checks = [...commands, ...guards].flatMap(({ levels }) => levels.flatMap((level) => level.checks ?? []));
  const listened = entries.flatMap(({ extension }) =>
    extension.listeners.flatMap(({ permissions = [] }) => permissions),
  );
  const named = checks.flatMap((check) => ("botPermissions" in check && check.botPermissions) || []);
  return [
    ...new Set([
      ...named,
      ...listened,
      ...inVoice.flatMap(({ kind }) => (kind === "player" ? ["Connect", "Speak"] : "Connect")),
    ]),
  ];
}

/** Calls the bot scope. If the call fails, logs why and returns `undefined`. */
async function askBotScope<T>(env: Bindings, ask: (scope: BotScope) => Promise<T>): Promise<T | undefined> {
  try {
    return await ask(scopeStub(env, "bot"));
  } catch (error) {
    return void logError(env, "request-failed", error);
  }
}

/** Answers `GET /health/report`, from which commands such as `edgecog deploy` and `doctor` learn about the bot. */
export function reportRoute(inventory: Inventory, needs: Pick<Report, "intents" | "needsBridge">): Handler<WorkerEnv> {
  return async (c) => {
    const { DISCORD_TOKEN = "", BRIDGE_SECRET = "", DISCORD_APPLICATION_ID, DISCORD_PUBLIC_KEY } = c.env;
    const [timestamp = "", signature = ""] = [TIMESTAMP_HEADER, SIGNATURE_HEADER].map((name) => c.req.header(name));
    const keys = [cleanToken(DISCORD_TOKEN), BRIDGE_SECRET.trim()].filter(Boolean);
    const verdicts = await Promise.all(keys.map((key) => new Signer(key).verify(timestamp, signature, "")));
    const applicationId = DISCORD_APPLICATION_ID?.trim() || undefined;
    if (!verdicts.includes(true)) {
      // The application's id is public. From it, a deploy can tell whether its token is a newer one of this bot, or
      // belongs to another bot.
      const message = "The signature was not made with this Worker's DISCORD_TOKEN or BRIDGE_SECRET.";
      return c.json({ error: "bad-signature", message, applicationId }, 401);
    }
    if (!isFresh(timestamp)) return refuseStale(c);
    const isStarting = uploadOf(c.env) !== undefined && c.req.query("upload") === uploadOf(c.env);
    const version = isStarting ? versionOf(c.env) : undefined;
    const start = version && (await askBotScope(c.env, (scope) => scope.startVersion(version)));
    const usedUp = await findUsedUp(c.env);
    return c.json({
      ...needs,
      hasBridgeSecret: BRIDGE_SECRET.trim() !== "",
      permissions: botPermissions(inventory),
      applicationId,
      isServed: uploadOf(c.env) === SERVED,
      publicKey: DISCORD_PUBLIC_KEY?.trim() || undefined,
      devGuilds: inventory.options.devGuilds ?? [],
      hosted: await wakeBridge(inventory, c.env, version),
      scope: await askBotScope(c.env, (scope) => scope.report()),
      usedUp,
      start: isStarting ? start || { pending: OUTDATED } : undefined,
    } satisfies Report);
  };
}
