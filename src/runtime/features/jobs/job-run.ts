// What scheduled and called jobs have in common.
import { Context } from "../../../context/index.ts";
import type { Origin, ScopeName } from "../../../protocol/index.ts";
import { fingerprint } from "../../../values/index.ts";
import type { Attempt } from "../../engine/types.ts";
import { now } from "../../platform/clock.ts";
import type { Handler } from "../../scope/feature.ts";
import type { Run } from "../../scope/run.ts";
import type { Scope } from "../../scope/scope.ts";

/**
 * The name of the store that keeps this scope's answers to runs which call, schedule or cancel a job here. It is keyed
 * by the id of the `JobReceipt`, and each value is a stored format.
 */
const ANSWERS = "~job answer";
/**
 * The least time for which an answer is kept after it was given. A run may come back for it after a crash. A route
 * never does, and waits for less than a minute.
 */
const KEPT_MS = { run: 7 * 86_400_000, route: 60_000 };

/** Identifies one request of one run, so that a repeat of the request gets the first answer. */
export interface JobReceipt {
  id: string;
  keptMs: number;
}

export function receiptOf({ address, details }: Run, { key }: Attempt): JobReceipt {
  const id = `${address.scope} ${fingerprint(address.run)} ${fingerprint(`${address.run} ${key}`)}`;
  return { id, keptMs: details.canPark ? KEPT_MS.run : KEPT_MS.route };
}

export function answerTo<T>({ values }: Scope, { id }: JobReceipt): T | undefined {
  return JSON.parse(values.read(ANSWERS, id) ?? "{}").answer;
}

export function keepAnswer<T>({ values }: Scope, { id, keptMs }: JobReceipt, answer: T): T {
  values.write(ANSWERS, id, () => JSON.stringify({ answer, until: now() + keptMs }));
  return answer;
}

export function jobHandler(scope: Scope, name: string, data: unknown): Handler | undefined {
  const { extension = "", definition } = scope.extensions.find(({ tasks }) => tasks.get(name)) ?? {};
  if (definition?.kind !== "job") return undefined;
  return { extension, run: (host) => definition.run(new Context(host), data as never) };
}

/**
 * Returns the origin of a job in `scope`, from the origin of the handler that asked for it. If `scope` is not the
 * handler's, the job keeps the origin's guild only if `scope` is that guild's scope.
 */
export function originIn(scope: ScopeName, { address }: Run, origin: Origin): Origin {
  if (scope === address.scope) return origin;
  const [kind, id] = scope.split(":");
  const { guildId, userId, ...location } = origin;
  if (kind === "guild") return id === guildId ? origin : { guildId: id, userId };
  return { ...location, userId: id ?? userId };
}
