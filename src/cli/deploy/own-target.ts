// Checks that keep a deploy from sending one environment's token or code to another environment's Worker.
import { Fatal } from "../../../gateway-bridge/fatal.ts";
import { chosenEnvironment, forEnvironment, readEnvFiles } from "../../../gateway-bridge/node/env-files.ts";
import { cleanToken, REPORT_PATH } from "../../protocol/index.ts";
import { askWorker } from "../report.ts";
import { readWranglerConfig } from "../wrangler-settings.ts";

/**
 * The wrangler options that `edgecog deploy` refuses to pass on, because they would choose another Worker or other
 * settings, or skip the deploy. Each comes with what to do instead.
 */
const OWN_OPTIONS: [option: RegExp, fix: string][] = [
  [/^(?:--env|-e|--config|-c|--dry-run)(?:=|$)/, "Give it to edgecog, before the --."],
  [
    /^(?:--name|--cwd|--env-file)(?:=|$)/,
    "Put another Worker in an environment of its own, and choose that with --env.",
  ],
];

export function checkOptions(options: string[]): void {
  for (const option of options) {
    const fix = OWN_OPTIONS.find(([pattern]) => pattern.test(option))?.[1];
    if (fix) throw new Fatal(`${option} cannot be passed on to wrangler. ${fix}`, 2);
  }
}

/**
 * The settings that two environments must not share, each with a function that returns the part to compare. A token
 * begins with its bot's id, so a reset token still counts as the same.
 */
const IDENTITIES: Record<string, (value: string) => string> = {
  DISCORD_TOKEN: (token) => cleanToken(token).split(".")[0] ?? "",
  WORKER_URL: (url) => URL.parse(url.trim())?.host ?? url.trim(),
};

/** Throws if `settings` has the same bot's token, or the same WORKER_URL, as the .env file of another environment. */
export function checkNotAnothers(config: string, root: string, settings: Record<string, string>): void {
  const others = [undefined, ...(readWranglerConfig(config).definedEnvironments ?? [])];
  for (const other of others.filter((name) => name !== chosenEnvironment())) {
    const file = other === undefined ? ".env" : `.env.${other}`;
    const theirs = readEnvFiles(root, [file]);
    for (const [name, identify] of Object.entries(IDENTITIES)) {
      const [own, their] = [settings[name]?.trim(), theirs[name]?.trim()];
      if (!own || !their || identify(own) !== identify(their)) continue;
      throw new Fatal(
        `${name} is the one that ${file} has, and each environment needs its own. Set another in ${forEnvironment(".env")}, and see that your shell does not set it.`,
      );
    }
  }
}

/**
 * Throws if the Worker at `url` reports that it belongs to another Discord application. A Worker that does not answer
 * passes. A project without environments is not checked, so a deploy may change its application.
 */
export async function checkSameApplication(config: string, url: string, applicationId: string): Promise<void> {
  if (!readWranglerConfig(config).definedEnvironments?.length) return;
  const theirs = (await askWorker(url, REPORT_PATH).catch(() => undefined))?.body.applicationId;
  if (typeof theirs !== "string" || theirs === applicationId) return;
  throw new Fatal(
    `The Worker at ${url} is the application ${theirs}'s, and DISCORD_TOKEN is ${applicationId}'s. Use this environment's own token. To give the Worker to another application, first delete its secret DISCORD_APPLICATION_ID with wrangler.`,
  );
}
