import { randomBytes } from "node:crypto";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Fatal } from "../../../gateway-bridge/fatal.ts";
import { privilegedNames } from "../../../gateway-bridge/gateway/close-codes.ts";
import { addToEnvFile, readEnvironment } from "../../../gateway-bridge/node/env-files.ts";
import { type Environment, readWorkerUrl } from "../../../gateway-bridge/settings.ts";
import { findConfig } from "../../dev/build/config.ts";
import { escapeControls } from "../../dev/session/escape-controls.ts";
import type { Report } from "../../protocol/index.ts";
import { type Account, checkIntents, logIn } from "../application.ts";
import { printInvite } from "../invite.ts";
import { withProgress } from "../progress.ts";
import { askWorker, NO_SCOPE, OTHER_TOKEN, reportOfCode, reportOfWorker } from "../report.ts";
import { putSecrets, rehearse, upload } from "./wrangler.ts";

/** A new address on workers.dev can take a minute or two to answer. */
const PATIENCE_MS = 180_000;

/** Asks each second until it gives something. At last it throws what it last threw. */
async function until<T>(what: string, ask: () => Promise<T>): Promise<T> {
  return withProgress(what, async () => {
    for (const end = Date.now() + PATIENCE_MS; ; await sleep(1000)) {
      try {
        return await ask();
      } catch (error) {
        if (Date.now() > end) throw error;
      }
    }
  });
}

function describePlan({ intents, hosted, needsBridge }: Report): string {
  const privileged = privilegedNames(intents).join(" and ");
  const steps = [
    "ask Discord for the application's id and public key, with DISCORD_TOKEN",
    privileged && `check that this is on: ${privileged}`,
    "run `wrangler deploy`",
    `set the secrets DISCORD_TOKEN, DISCORD_APPLICATION_ID and DISCORD_PUBLIC_KEY${needsBridge && !hosted ? ", and make BRIDGE_SECRET" : ""}`,
    hosted && "wait until the hosted bridge is connected",
    "print the invite address",
  ];
  return `The bot builds and starts. Nothing was changed. Without --dry-run, this would:\n${steps.flatMap((step) => (step ? `- ${step}` : [])).join("\n")}`;
}

/** Those that the Worker lacks, or has otherwise. */
async function secretsFor(url: string, { token, application }: Account): Promise<Record<string, string>> {
  const report = await until("Waiting for the Worker", () => reportOfWorker(url, token));
  return {
    ...(!report && { DISCORD_TOKEN: token }),
    ...(report?.applicationId !== application.id && { DISCORD_APPLICATION_ID: application.id }),
    ...(report?.publicKey !== application.verify_key && { DISCORD_PUBLIC_KEY: application.verify_key }),
  };
}

/** The secret to set, if any. One that only the Worker has is left alone, as a bridge elsewhere may be using it. */
async function bridgeSecretFor(url: string, env: Environment, root: string): Promise<string | undefined> {
  const own = env.BRIDGE_SECRET?.trim();
  const { status, body } = await askWorker(url, "/gateway", own);
  if (own) return status === 200 ? undefined : own;
  if (!String(body.message).includes("no BRIDGE_SECRET")) return undefined;
  const made = randomBytes(24).toString("hex");
  addToEnvFile(root, "BRIDGE_SECRET", made);
  return made;
}

async function connected(url: string, token: string): Promise<Report> {
  let faults = 0;
  const report = await until("Waiting for the bot", async () => {
    const now = await reportOfWorker(url, token);
    if (!now?.scope) throw new Error(now ? NO_SCOPE : OTHER_TOKEN);
    // For a moment, the version before may still answer with its own fault.
    if (!now.hosted || (now.hosted.fault ? ++faults > 5 : now.hosted.connected === now.hosted.shards)) return now;
    throw new Error(now.hosted.fault ?? "The hosted bridge has not connected. `npx wrangler tail` says why.");
  });
  if (report.hosted?.fault) throw new Fatal(report.hosted.fault);
  return report;
}

function describeOutcome({ application }: Account, url: string, { hosted, needsBridge, scope }: Report): string {
  if (hosted || scope?.bridges) return `${application.name} is connected.`;
  if (needsBridge)
    return "The Worker is ready. To connect it, run `npx edgecog bridge` on a machine that stays on, with this .env.";
  if (application.interactions_endpoint_url === `${url}/interactions`) return `${application.name} is ready.`;
  return `The Worker is ready. Under General Information in the Developer Portal, set Interactions Endpoint URL to ${url}/interactions.`;
}

export async function deploy({ dryRun, config: given }: { dryRun?: boolean; config?: string }): Promise<void> {
  const config = findConfig(given);
  const root = dirname(config);
  let state = "Nothing was deployed.";
  try {
    if (dryRun) {
      const plan = describePlan(await reportOfCode(config));
      await rehearse(config);
      return console.log(plan);
    }
    // Not .dev.vars, which is the place for a test bot's token.
    const env = readEnvironment(root, [".env"]);
    const known = env.WORKER_URL?.trim() ? readWorkerUrl(env) : undefined;
    const account = await logIn(env);
    const code = await reportOfCode(config);
    if (code.needsBridge || code.hosted) checkIntents(account.application, code.intents);

    state = "Wrangler has said above how far it got, and no secret was changed.";
    const address = await upload(config);
    state = "The code is deployed.";
    const url = known ?? address;
    if (!url) throw new Fatal("The Worker has no address that wrangler knows. In .env, set WORKER_URL to its own.");
    if (address && url !== address && url.endsWith(".workers.dev"))
      throw new Fatal(
        `WORKER_URL is ${url}, and this Worker is at ${address}. Correct it in .env, or delete it there.`,
      );
    if (!known) addToEnvFile(root, "WORKER_URL", url);

    const secrets = await secretsFor(url, account);
    const secret = code.needsBridge && !code.hosted && (await bridgeSecretFor(url, env, root));
    if (secret) secrets.BRIDGE_SECRET = secret;
    if (Object.keys(secrets).length > 0) await putSecrets(config, secrets);
    state = "The code is deployed, and its secrets are set.";

    const report = await connected(url, account.token);
    console.error(escapeControls(`${describeOutcome(account, url, report)} To add it to a server, open this address.`));
    printInvite(account.application.id, code.permissions);
  } catch (error) {
    throw new Fatal(
      `${(error as Error).message}\n${state} Once that is mended, it is safe to run this again.`,
      error instanceof Fatal ? error.exitCode : 1,
    );
  }
}
