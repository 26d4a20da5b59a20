// Waits for a Worker that has just been uploaded. The previous version answers until Cloudflare has rolled out the new
// one.
import { setTimeout as sleep } from "node:timers/promises";
import { Fatal } from "../../../gateway-bridge/fatal.ts";
import type { Report } from "../../protocol/index.ts";
import type { DiscordAccount } from "../application.ts";
import { withProgress } from "../progress.ts";
import { NO_SCOPE, OTHER_TOKEN, reportOfWorker } from "../report.ts";

/**
 * How long `until` keeps trying, from its first attempt, before it throws. A new address on workers.dev can take a
 * minute or two to answer.
 */
const PATIENCE_MS = 180_000;

/**
 * Calls `ask` until it succeeds, with a second's pause after each failure, and returns its result. Meanwhile it shows
 * `what` as progress. After `PATIENCE_MS`, it throws the last error.
 */
export async function until<T>(what: string, ask: () => Promise<T>): Promise<T> {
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

/** Returns the Worker's report, or throws if the report is not yet from the uploaded version with its new secrets. */
function checkVersion(report: Report | undefined, { application }: DiscordAccount): Report {
  if (!report) throw new Error(OTHER_TOKEN);
  if (!report.start) throw new Error("The Worker's address still answers with another version than the one uploaded.");
  if (report.applicationId !== application.id || report.publicKey !== application.verify_key)
    throw new Error("The Worker does not have its new secrets yet.");
  return report;
}

const faultIn = ({ usedUp, start, hosted }: Report): string | undefined => usedUp ?? start?.fault ?? hosted?.fault;

/**
 * Throws, with the reason, while the bot scope does not answer, start-up work is pending or a bridge has yet to
 * connect. A Node bridge counts only with `hadBridge`.
 */
function checkReady({ start, scope, hosted }: Report, hadBridge: boolean): void {
  if (!scope) throw new Error(NO_SCOPE);
  if (start?.pending) throw new Error(start.pending);
  if (hosted && hosted.connected < hosted.shards)
    throw new Error("The hosted bridge has not connected with the new version. `npx wrangler tail` says why.");
  if (hadBridge && scope.bridges === 0) throw new Error("The bridge has not connected again. Its log says why.");
}

/**
 * Returns the Worker's report once the Worker, the bot scope and the hosted bridge run the version that `upload` names,
 * and that version has registered its commands and run its hooks. `hadBridge` says that a Node bridge was connected
 * before, and must reconnect too. Throws if the bot reports a fault, or is not ready after three minutes.
 */
export async function untilReady(
  url: string,
  upload: string,
  account: DiscordAccount,
  hadBridge: boolean,
): Promise<Report> {
  const report = await until("Waiting for the bot", async () => {
    const latest = checkVersion(await reportOfWorker(url, account.token, upload), account);
    if (!faultIn(latest)) checkReady(latest, hadBridge);
    return latest;
  });
  const fault = faultIn(report);
  if (fault) throw new Fatal(fault);
  return report;
}
