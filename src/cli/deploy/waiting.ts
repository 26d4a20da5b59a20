// Waits for a Worker that has just been uploaded. The previous version answers until Cloudflare has rolled it out.
import { setTimeout as sleep } from "node:timers/promises";
import { Fatal } from "../../../gateway-bridge/fatal.ts";
import type { Report } from "../../protocol/index.ts";
import type { DiscordAccount } from "../application.ts";
import { withProgress } from "../progress.ts";
import { NO_SCOPE, OTHER_TOKEN, reportOfWorker } from "../report.ts";

/** How long `until` keeps trying. A new address on workers.dev can take a minute or two to answer. */
const PATIENCE_MS = 180_000;

/** Calls `ask` once a second until it succeeds. After `PATIENCE_MS`, it throws the last error. */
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
function checkVersion(report: Report | undefined, { application }: DiscordAccount): Report {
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
 * Resolves once the Worker, the bot scope and the hosted bridge run the upload, its commands are registered, and its
 * hooks have run. `hadBridge` says that a Node bridge was connected before, and must reconnect too.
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
