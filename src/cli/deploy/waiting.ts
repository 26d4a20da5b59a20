// Waits for a Worker that has just been uploaded. Until Cloudflare has spread it, the version before still answers.
import { setTimeout as sleep } from "node:timers/promises";
import { Fatal } from "../../../gateway-bridge/fatal.ts";
import type { Report } from "../../protocol/index.ts";
import type { Account } from "../application.ts";
import { withProgress } from "../progress.ts";
import { NO_SCOPE, OTHER_TOKEN, reportOfWorker } from "../report.ts";

/** A new address on workers.dev can take a minute or two to answer. */
const PATIENCE_MS = 180_000;

/** Asks each second until it gives something. At last it throws what it last threw. */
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

/** Throws unless the report is of the Worker that was uploaded, with its secrets. */
function checkVersion(report: Report | undefined, { application }: Account): Report {
  if (!report) throw new Error(OTHER_TOKEN);
  if (!report.start) throw new Error("The Worker's address still answers with another version than the one uploaded.");
  if (report.applicationId !== application.id || report.publicKey !== application.verify_key)
    throw new Error("The Worker does not have its new secrets yet.");
  return report;
}

const faultIn = ({ usedUp, start, hosted }: Report): string | undefined => usedUp ?? start?.fault ?? hosted?.fault;

/** Throws if the bot is still on its way to being ready. */
function checkReady({ start, scope, hosted }: Report, hadBridge: boolean): void {
  if (!scope) throw new Error(NO_SCOPE);
  if (start?.pending) throw new Error(start.pending);
  if (hosted && hosted.connected < hosted.shards)
    throw new Error("The hosted bridge has not connected with the new version. `npx wrangler tail` says why.");
  if (hadBridge && scope.bridges === 0) throw new Error("The bridge has not connected again. Its log says why.");
}

/**
 * Resolves once the upload runs in the Worker, the bot scope and the hosted bridge, with its commands registered and its
 * hooks run. With `hadBridge`, a Node bridge was connected before, and is waited for too.
 */
export async function untilReady(url: string, upload: string, account: Account, hadBridge: boolean): Promise<Report> {
  const report = await until("Waiting for the bot", async () => {
    const latest = checkVersion(await reportOfWorker(url, account.token, upload), account);
    if (!faultIn(latest)) checkReady(latest, hadBridge);
    return latest;
  });
  const fault = faultIn(report);
  if (fault) throw new Fatal(fault);
  return report;
}
