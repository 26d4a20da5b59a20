import { Fatal, reasonOf } from "../../gateway-bridge/fatal.ts";
import { findConfig } from "../dev/build/config.ts";
import { isRecord, parseJson, REPORT_PATH, type Report, Signer, usedUpIn } from "../protocol/index.ts";
import { needWrangler } from "./needs.ts";
import { withProgress } from "./progress.ts";

const TIMEOUT_MS = 15_000;

/**
 * Makes a GET request to a Worker, signed with `key` if that is given. Returns the status and the parsed body. A body
 * that is not a JSON object is usually returned as `{}`. Throws if the Worker does not answer.
 */
export async function askWorker(
  url: string,
  path: string,
  key?: string,
): Promise<{ status: number; body: Record<string, unknown> }> {
  const headers = key ? await new Signer(key).headers("") : {};
  try {
    const response = await fetch(url + path, { headers, redirect: "manual", signal: AbortSignal.timeout(TIMEOUT_MS) });
    const text = await response.text();
    const { status } = response;
    const body = parseJson(text);
    if (isRecord(body)) return { status, body };
    // Cloudflare answers with a page of its own for a Worker that has used up its daily requests. That page is turned
    // into edgecog's own `allowance-used-up` error.
    const message = usedUpIn(text);
    return { status, body: message ? { error: "allowance-used-up", message } : {} };
  } catch (error) {
    throw new Fatal(
      `${url} does not answer (${reasonOf(error)}). Set WORKER_URL to the address that \`wrangler deploy\` printed.`,
      1,
    );
  }
}

/**
 * Fetches a Worker's report of its intents, commands and state. Returns `undefined` if `key` is neither its token nor
 * its bridge secret. A deploy passes the name of its `upload`, to have that version start up and report its progress.
 */
export async function reportOfWorker(url: string, key: string, upload?: string): Promise<Report | undefined> {
  const { status, body } = await askWorker(url, upload ? `${REPORT_PATH}?upload=${upload}` : REPORT_PATH, key);
  if (typeof body.intents === "number") return body as unknown as Report;
  if (body.error === "bad-signature") return undefined;
  if (body.error === "allowance-used-up") throw new Fatal(String(body.message), 1);
  if (body.error === "stale-signature") throw new Fatal("This machine's clock is far from the Worker's. Set it right.");
  throw new Fatal(
    `${url} answers ${status}, and not as an edgecog Worker does. Check WORKER_URL, and run \`wrangler deploy\`.`,
  );
}

export const OTHER_TOKEN =
  "The Worker has another DISCORD_TOKEN, or none. Set the same one with `wrangler secret put DISCORD_TOKEN`.";

/** Builds the local code, starts it against a local Discord, and returns its report. */
export async function reportOfCode(config: string | undefined): Promise<Report> {
  const found = findConfig(config);
  needWrangler();
  return withProgress("Building the bot", async () => {
    const [{ buildQuickly }, { Stack }] = await Promise.all([
      import("../dev/build/rebuild.ts"),
      import("../dev/stack/stack.ts"),
    ]);
    const stack = new Stack({ build: await buildQuickly(found) });
    try {
      await stack.startWorker();
      return (await reportOfWorker(stack.worker.url, stack.secret)) as Report;
    } finally {
      await stack.stop();
    }
  });
}

export const NO_SCOPE =
  'The Worker cannot reach its Durable Object. Export `Scope = bot.Scope` from its main module, bind that class as SCOPE in the wrangler configuration, with storage "sqlite", and deploy.';
