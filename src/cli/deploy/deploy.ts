import { randomBytes } from "node:crypto";
import { dirname } from "node:path";
import { Fatal } from "../../../gateway-bridge/fatal.ts";
import { privilegedNames } from "../../../gateway-bridge/gateway/close-codes.ts";
import { addToEnvFile, readEnvironment } from "../../../gateway-bridge/node/env-files.ts";
import { type Environment, readWorkerUrl } from "../../../gateway-bridge/settings.ts";
import { findConfig } from "../../dev/build/config.ts";
import { escapeControls } from "../../dev/session/escape-controls.ts";
import type { Report } from "../../protocol/index.ts";
import { checkIntents, type DiscordAccount, logIn } from "../application.ts";
import { durationWarning } from "../duration.ts";
import { printInvite } from "../invite.ts";
import { askWorker, reportOfCode, reportOfWorker } from "../report.ts";
import { checkNotAnothers, checkOptions, checkSameApplication } from "./own-target.ts";
import { checkSleepingRuns } from "./sleeping-runs.ts";
import { until, untilReady } from "./waiting.ts";
import { putSecrets, rehearse, upload } from "./wrangler.ts";

function describePlan({ intents, hosted, needsBridge }: Report): string {
  const privileged = privilegedNames(intents).join(" and ");
  const steps = [
    "ask Discord for the application's id and public key, with DISCORD_TOKEN",
    privileged && `check that this is on: ${privileged}`,
    "check what the code would do to the runs that are asleep, if the bot is live",
    "run `wrangler deploy`",
    `set the secrets DISCORD_TOKEN, DISCORD_APPLICATION_ID and DISCORD_PUBLIC_KEY${needsBridge && !hosted ? ", and make BRIDGE_SECRET" : ""}`,
    "register the slash commands, and run the onStart hooks",
    hosted && "wait until the hosted bridge is connected",
    "print the invite address",
  ];
  return `The bot builds and starts. Nothing was changed. Without --dry-run, this would:\n${steps.flatMap((step) => (step ? `- ${step}` : [])).join("\n")}`;
}

/** Returns the secrets that the Worker lacks, or for which it has a different value. */
async function secretsFor(url: string, { token, application }: DiscordAccount): Promise<Record<string, string>> {
  const report = await until("Waiting for the Worker", () => reportOfWorker(url, token));
  return {
    ...(!report && { DISCORD_TOKEN: token }),
    ...(report?.applicationId !== application.id && { DISCORD_APPLICATION_ID: application.id }),
    ...(report?.publicKey !== application.verify_key && { DISCORD_PUBLIC_KEY: application.verify_key }),
  };
}

/**
 * Returns the BRIDGE_SECRET to set on the Worker: the local one if the Worker does not accept it, or a new one, which
 * is also written to .env, if neither side has any. Otherwise returns `undefined`. A secret that only the Worker has is
 * left alone, because a bridge on another machine may be using it.
 */
async function bridgeSecretFor(url: string, env: Environment, root: string): Promise<string | undefined> {
  const own = env.BRIDGE_SECRET?.trim();
  const { status, body } = await askWorker(url, "/gateway", own);
  if (own) return status === 200 ? undefined : own;
  if (!String(body.message).includes("no BRIDGE_SECRET")) return undefined;
  const made = randomBytes(24).toString("hex");
  addToEnvFile(root, "BRIDGE_SECRET", made);
  return made;
}

function describeOutcome({ application }: DiscordAccount, url: string, { hosted, needsBridge, scope }: Report): string {
  if (hosted || scope?.bridges) return `${application.name} is connected.`;
  if (needsBridge)
    return "The Worker is ready. To connect it, run `npx edgecog bridge` on a machine that stays on, with this .env.";
  if (application.interactions_endpoint_url === `${url}/interactions`) return `${application.name} is ready.`;
  return `The Worker is ready. Under General Information in the Developer Portal, set Interactions Endpoint URL to ${url}/interactions.`;
}

interface DeployOptions {
  dryRun?: boolean;
  config?: string;
  /** Further options for `wrangler deploy`. */
  more?: string[];
}

export async function deploy({ dryRun, config: given, more = [] }: DeployOptions): Promise<void> {
  checkOptions(more);
  const config = findConfig(given);
  const root = dirname(config);
  let state = "Nothing was deployed.";
  try {
    if (dryRun) {
      const plan = describePlan(await reportOfCode(config));
      await rehearse(config, more);
      return console.log(plan);
    }
    // .dev.vars is not read, because it is meant for a test bot's token.
    const env = readEnvironment(root, [".env"]);
    checkNotAnothers(config, root, env);
    const known = env.WORKER_URL?.trim() ? readWorkerUrl(env) : undefined;
    const account = await logIn(env);
    if (known) await checkSameApplication(config, known, account.application.id);
    const code = await reportOfCode(config);
    if (code.needsBridge || code.hosted) checkIntents(account.application, code.intents);
    if (known) await checkSleepingRuns(known, account.token, config);

    const before =
      known && !code.hosted ? await reportOfWorker(known, account.token).catch(() => undefined) : undefined;

    state = "Wrangler has said above how far it got, and no secret was changed.";
    const uploaded = await upload(config, more);
    state = uploaded ? "The code is deployed." : "Nothing was deployed.";
    if (!uploaded)
      throw new Fatal("Wrangler stopped before it uploaded the Worker, as it does when a question is declined.", 1);
    const { name, address } = uploaded;
    const url = known ?? address;
    if (!url)
      throw new Fatal(
        "The Worker has no address that wrangler knows. In .env, set WORKER_URL to the Worker's address.",
      );
    if (address && url !== address && url.endsWith(".workers.dev"))
      throw new Fatal(
        `WORKER_URL is ${url}, and this Worker is at ${address}. Correct it in .env, or delete it there.`,
      );
    if (!known) {
      await checkSameApplication(config, url, account.application.id);
      addToEnvFile(root, "WORKER_URL", url);
    }

    const secrets = await secretsFor(url, account);
    const secret = code.needsBridge && !code.hosted && (await bridgeSecretFor(url, env, root));
    if (secret) secrets.BRIDGE_SECRET = secret;
    if (Object.keys(secrets).length > 0) await putSecrets(config, secrets);
    state = "The code is deployed, and its secrets are set.";

    // A Node bridge that was connected before the deploy is waited for, unless BRIDGE_SECRET has just been replaced,
    // because that bridge then cannot reconnect by itself.
    const report = await untilReady(url, name, account, Boolean(before?.scope?.bridges) && !secret);
    if (report.hosted) console.error(durationWarning(report.hosted.shards));
    console.error(escapeControls(`${describeOutcome(account, url, report)} To add it to a server, open this address.`));
    printInvite(account.application.id, code.permissions);
  } catch (error) {
    throw new Fatal(
      `${(error as Error).message}\n${state} Once that is mended, it is safe to run this again.`,
      error instanceof Fatal ? error.exitCode : 1,
    );
  }
}
