import { Hono } from "hono/tiny";
import {
  cleanToken,
  isFresh,
  isRecord,
  isScopeName,
  MAX_OPERATE_BYTES,
  MAX_OPERATE_CALLS,
  OPERATE_PATH,
  type OperateCall,
  type OperateRequest,
  parseJson,
  SIGNATURE_HEADER,
  Signer,
  signedPart,
  TIMESTAMP_HEADER,
} from "../../protocol/index.ts";
import type { Directory } from "../bot-scope/directory.ts";
import { placementOf } from "../platform/placement.ts";
import { type Bindings, scopeStub } from "../scope/calls.ts";
import type { CallsOf } from "../scope/feature.ts";
import { limitBody, refuse, refuseStale, requireSettings, type WorkerEnv } from "./refusals.ts";

/** The methods of a scope that the bot's owner can call through the `edgecog` command. `edgecog/uploads` adds more. */
const METHODS = `listScopes listStores identify exportScope exportPage inspectImport stageImport applyImport
  settleImport inspectValues importValues eraseNext listRuns showRun retryRun cancelRun
  listWatched surveyRuns copyRun`.split(/\s+/);

function isRequest(value: unknown, methods: readonly string[]): value is OperateRequest {
  const isCall = (call: unknown): boolean =>
    isRecord(call) &&
    (isScopeName(call.scope) || /^[\da-f]{64}$/.test(String(call.scope))) &&
    methods.includes(call.method as string) &&
    Array.isArray(call.args);
  if (!isRecord(value) || typeof value.session !== "string" || !Number.isSafeInteger(value.serial)) return false;
  return Array.isArray(value.calls) && value.calls.length <= MAX_OPERATE_CALLS && value.calls.every(isCall);
}

async function perform(env: Bindings, { scope, method, args }: OperateCall): Promise<object> {
  try {
    const stub = isScopeName(scope)
      ? scopeStub(env, scope)
      : env.SCOPE?.get(env.SCOPE.idFromString(scope), placementOf(env));
    return { value: await (stub as unknown as Record<string, (...all: unknown[]) => unknown>)[method]?.(...args) };
  } catch (error) {
    return { error: (error as Error).message };
  }
}

/**
 * Returns the route for the owner's calls to scopes, such as those of `edgecog data`, `runs` and `push`. These calls
 * can read and destroy all of the bot's data.
 */
export function operateRoute(more: readonly string[] = []): Hono<WorkerEnv> {
  return new Hono<WorkerEnv>().post(
    "/",
    requireSettings("DISCORD_TOKEN", "SCOPE"),
    limitBody(MAX_OPERATE_BYTES),
    async (c) => {
      const [timestamp = "", signature = ""] = [TIMESTAMP_HEADER, SIGNATURE_HEADER].map((name) => c.req.header(name));
      const body = await c.req.text();
      const signer = new Signer(cleanToken(c.env.DISCORD_TOKEN ?? ""));
      if (!(await signer.verify(timestamp, signature, signedPart(c.req.method, OPERATE_PATH, body))))
        return refuse(c, "bad-signature", "The signature was not made with this Worker's DISCORD_TOKEN.");
      if (!isFresh(timestamp)) return refuseStale(c);
      const request = parseJson(body);
      if (!isRequest(request, [...METHODS, ...more]))
        return refuse(
          c,
          "malformed",
          `This Worker does not know the request. Run the same release of edgecog on both.${more.length > 0 ? "" : " To push, add uploads() to the bot's extensions, and deploy."}`,
        );
      if (!(await scopeStub<CallsOf<typeof Directory>>(c.env, "bot").admitRequest(request.session, request.serial)))
        return refuse(c, "replayed", "This request has been made before.");
      return c.json({ results: await Promise.all(request.calls.map((call) => perform(c.env, call))) });
    },
  );
}
