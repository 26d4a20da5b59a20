import { basename } from "node:path";
import type { APIApplication } from "discord-api-types/v10";
import { privilegedNames } from "../../../gateway-bridge/gateway/close-codes.ts";
import { type Environment, readWorkerUrl } from "../../../gateway-bridge/settings.ts";
import { cleanToken, PROTOCOL_VERSION, type Report, type ScopeReport, TICK_NOTE_MS } from "../../protocol/index.ts";
import { formatDuration } from "../../values/duration.ts";
import { checkIntents, logIn } from "../application.ts";
import { durationWarning } from "../duration.ts";
import { isInstalled } from "../own-package.ts";
import { askWorker, NO_SCOPE, OTHER_TOKEN, reportOfWorker } from "../report.ts";

/** What the earlier checks have found, for the later checks to use. */
export interface DoctorFindings {
  env: Environment;
  /** The path of the wrangler configuration, if there is one here. */
  config: string | undefined;
  application?: APIApplication;
  url?: string;
  protocol?: number;
  report?: Report;
  usedUp?: string | undefined;
}

/** Thrown when a check does not apply, or cannot be made. */
export class Skipped extends Error {}

/** Thrown when the bot works, but its owner should know of a problem. */
export class Warning extends Error {}

const blocked = (): Skipped => new Skipped("Mend the faults above first.");

/**
 * Returns an earlier check's finding. If it is missing because that check failed, throws `Skipped`, which skips the
 * current check.
 */
function known<T>(finding: T | undefined): T {
  if (finding === undefined) throw blocked();
  return finding;
}

const scopeOf = ({ report }: DoctorFindings): ScopeReport => known(known(report).scope);

/**
 * Whether the bot uses a bridge: it needs gateway events, it has a hosted bridge, or it has a BRIDGE_SECRET and no
 * Interactions Endpoint URL, so that interactions come over the gateway.
 */
function usesBridge(found: DoctorFindings): boolean {
  const { needsBridge, hasBridgeSecret, hosted } = known(found.report);
  return needsBridge || hosted !== undefined || (hasBridgeSecret && !found.application?.interactions_endpoint_url);
}

/** The checks, in the order that they run. Each returns what it has found, or throws the fault with its fix. */
export const CHECKS: Record<string, (found: DoctorFindings) => string | Promise<string>> = {
  async Token(found) {
    found.application = (await logIn(found.env)).application;
    return `Discord knows it as ${found.application.name}'s.`;
  },

  async Worker(found) {
    const url = readWorkerUrl(found.env);
    const { status, body } = await askWorker(url, "/health");
    if (typeof body.protocol === "number") found.protocol = body.protocol;
    if (body.error === "allowance-used-up") found.usedUp = String(body.message);
    if (body.ok === true || body.error === "missing-setting" || body.protocol !== undefined) found.url = url;
    if (body.error === "bridge-fault" || found.usedUp) return `${url} answers.`;
    if (body.error === "missing-setting") throw new Error(String(body.message));
    if (body.ok === true) return `${url} is healthy.`;
    throw new Error(
      `${url}/health answers ${status}, and not as an edgecog Worker does. Check WORKER_URL, and run \`wrangler deploy\`.`,
    );
  },

  Protocol({ protocol }) {
    if (known(protocol) === PROTOCOL_VERSION) return `The Worker and this edgecog both speak ${protocol}.`;
    throw new Error(
      `The Worker speaks ${protocol}, and this edgecog speaks ${PROTOCOL_VERSION}. Install the same release of edgecog for both, and deploy.`,
    );
  },

  async "Worker's token"(found) {
    const [url, token, secret] = [
      known(found.url),
      cleanToken(found.env.DISCORD_TOKEN ?? ""),
      found.env.BRIDGE_SECRET?.trim(),
    ];
    const byToken = token ? await reportOfWorker(url, token) : undefined;
    found.report = byToken ?? (secret ? await reportOfWorker(url, secret) : undefined);
    const { id } = known(found.application);
    if (!byToken) throw new Error(OTHER_TOKEN);
    if ((byToken.applicationId ?? id) === id) return "It is the same.";
    throw new Error(
      `The Worker's DISCORD_APPLICATION_ID is another application's. Set it to ${id} with \`wrangler secret put DISCORD_APPLICATION_ID\`.`,
    );
  },

  async "Shared secret"(found) {
    if (!usesBridge(found)) throw new Skipped("This bot needs no bridge.");
    if (known(found.report).hosted) throw new Skipped("The hosted bridge needs none.");
    if (known(found.report).isServed) throw new Skipped("`edgecog serve` gives its bridge the secret.");
    const secret = found.env.BRIDGE_SECRET?.trim();
    if (!secret) throw new Error("BRIDGE_SECRET is not set here. In .env, set it to the same value as the Worker's.");
    const { status, body } = await askWorker(known(found.url), "/gateway", secret);
    if (Object.keys(body).length === 0)
      throw new Error(
        `${found.url}/gateway answers ${status}, and not as an edgecog Worker does. If a firewall or a proxy is in front of the Worker, let the bridge through.`,
      );
    if (body.error === "missing-setting") throw blocked();
    if (body.error === undefined) return "The Worker has the same BRIDGE_SECRET.";
    throw new Error(
      "The Worker has another BRIDGE_SECRET. Set the same value here and with `wrangler secret put BRIDGE_SECRET`.",
    );
  },

  Allowances(found) {
    const usedUp = found.report?.usedUp ?? found.usedUp;
    if (usedUp) throw new Error(usedUp);
    const { hosted, isServed } = known(found.report);
    if (isServed) throw new Skipped("`edgecog serve` has none.");
    if (hosted && hosted.shards > 1) throw new Warning(durationWarning(hosted.shards));
    return `None is used up.${hosted ? ` ${durationWarning(1)}` : ""}`;
  },

  Binding({ report }) {
    if (known(report).scope) return "SCOPE reaches the Durable Object.";
    if (report?.usedUp) throw blocked();
    throw new Error(NO_SCOPE);
  },

  async Configuration({ config }) {
    if (!config || !isInstalled("wrangler")) throw new Skipped("Run this in the bot's folder to have it checked.");
    const { readWranglerConfig, settingsLackedBy } = await import("../wrangler-settings.ts");
    const lacked = settingsLackedBy(readWranglerConfig(config));
    if (lacked.length === 0) return "It has all that a new project has.";
    throw new Warning(
      `A new project has these settings, and ${basename(config)} lacks them:\n- ${lacked.join("\n- ")}`,
    );
  },

  "Cron trigger"(found) {
    const { tickAge } = scopeOf(found);
    if (tickAge !== undefined && tickAge < TICK_NOTE_MS + 180_000) return "It fires.";
    const last =
      tickAge === undefined
        ? "It has never fired"
        : `It was last seen ${formatDuration(tickAge - (tickAge % 60_000))} ago`;
    throw new Error(
      `${last}. Give the wrangler configuration the trigger crons = ["* * * * *"], and deploy. A new trigger can take 15 minutes to start.`,
    );
  },

  "Privileged intents"(found) {
    const [{ intents }, application] = [known(found.report), known(found.application)];
    if (!usesBridge(found)) throw new Skipped("This bot needs no bridge.");
    checkIntents(application, intents);
    return `It needs ${privilegedNames(intents).join(" and ") || "none"}, and nothing is missing.`;
  },

  "Public key"(found) {
    const [{ publicKey }, application] = [known(found.report), known(found.application)];
    if (publicKey?.toLowerCase() === application.verify_key) return "The Worker has the application's.";
    if (!publicKey && !application.interactions_endpoint_url && usesBridge(found))
      throw new Skipped("Interactions come through the bridge.");
    throw new Error(
      `The Worker has ${publicKey ? "another" : "no"} DISCORD_PUBLIC_KEY. Set it to ${application.verify_key} with \`wrangler secret put DISCORD_PUBLIC_KEY\`.`,
    );
  },

  "Interactions URL"(found) {
    const [wanted, set] = [`${known(found.url)}/interactions`, known(found.application).interactions_endpoint_url];
    if (set === wanted) return "Discord sends interactions to the Worker.";
    if (!set && usesBridge(found)) return "It is not set, so interactions come through the bridge.";
    const problem = set ? `Discord sends interactions to ${set}` : "Interactions have no way to the bot";
    throw new Error(
      `${problem}. Under General Information in the Developer Portal, set Interactions Endpoint URL to ${wanted}.`,
    );
  },

  Runs(found) {
    const { stuck } = scopeOf(found);
    if (stuck)
      throw new Error(`${stuck} run(s) have stalled or were given up. \`npx edgecog runs list --stuck\` shows them.`);
    if (stuck === undefined) throw new Skipped("This Worker's edgecog is too old to say.");
    return "None is stuck.";
  },

  Backlog(found) {
    const { behind } = scopeOf(found);
    if (behind === undefined) throw new Skipped("This Worker's edgecog is too old to say.");
    if (behind.length === 0) return "No guild is behind.";
    const scopes = behind.map(([scope, count]) => `${scope} (${count} runs wait)`).join(", ");
    throw new Error(
      `Behind: ${scopes}. Nothing is lost, and commands go first. If this is common, have the busy handler call Discord less often.`,
    );
  },

  Bridge(found) {
    if (!usesBridge(found)) throw new Skipped("This bot needs no bridge.");
    const { hosted, usedUp } = known(found.report);
    if (usedUp) throw blocked();
    if (hosted?.fault) throw new Error(`${hosted.fault} The bridge tries again after a deploy, or in an hour.`);
    if (hosted && hosted.connected === hosted.shards) return `It is hosted, with ${hosted.shards} shard(s) connected.`;
    if (hosted)
      throw new Error(
        `${hosted.connected} of ${hosted.shards} hosted shard(s) are connected. If that lasts, \`npx wrangler tail\` says why.`,
      );
    const { bridges } = scopeOf(found);
    if (bridges > 0) return `${bridges} connected to the Worker.`;
    throw new Error("None is connected to the Worker. Run `npx edgecog bridge` on a machine that stays on.");
  },
};
