import { isScopeName, type ScopeName } from "./scopes.ts";

/** The protocol's version. Raise it whenever a bridge and a Worker of different releases could misread each other. */
export const PROTOCOL_VERSION = 1;

export const MAX_BATCH_BYTES = 2 * 1024 * 1024;
export const MAX_BATCH_EVENTS = 100;
/**
 * How long the Worker waits for a request's body before it refuses the request. edgecog's own routes add a second for
 * each 100 KB that is announced. An extension's routes allow this long for each part of the body.
 */
export const BODY_TIMEOUT_MS = 10_000;
/**
 * The maximum size of one event, beyond which the bridge drops it. An event must fit in a row of a Durable Object,
 * which holds 2 MB.
 */
export const MAX_EVENT_BYTES = 1536 * 1024;

/**
 * How long the bridge waits for the acknowledgement of patient events before it sends the scope's next events anyway.
 * For other events, it is how long the scope waits for their runs before it stores them and acknowledges.
 */
export const GRACE_MS = 500;

/** An event or a bulletin on its way to a scope. */
export interface Envelope {
  /**
   * Identifies an event. It is the same each time that the event is sent, so that a scope can ignore repeats. For a
   * bulletin it is the order's id, which all the bulletins of that order share.
   */
  key: string;
  type: string;
  data: object;
  /** Changes whenever events may have been missed, which makes the guild cache stale. */
  epoch: string;
  /** The id of the one wait that this copy of the event is for. Commands and listeners get a separate copy. */
  wait?: string;
  /** The control socket was down, so the event may answer a wait that the bridge did not know of. */
  blind?: true | undefined;
  /**
   * The event may have been sent before, and was not acknowledged. So its runs may have begun, or have crashed the
   * scope.
   */
  again?: true;
  /** The event's id in the journal. It tells a retry of one journal entry from a second entry for the same event. */
  serial?: number;
  /**
   * The scope may delay the acknowledgement. After `GRACE_MS` the bridge sends any newer events anyway, behind a repeat
   * of this event.
   */
  patient?: true;
  /** The event did not come through a journal and will not be sent again, as with an interaction over HTTP. */
  direct?: true;
  /**
   * The event was older than BRIDGE_MAX_AGE_SECONDS when it was sent, so a command that has not begun must not begin.
   */
  late?: true;
  /** How many milliseconds ago the bridge received the event. */
  age?: number;
  /** For how many milliseconds the gateway session had been open when it received the event. */
  uptime?: number;
  /** The shard count of the gateway session. It is absent if there is only one shard. */
  shards?: number | undefined;
  /** The gateway session is being replaced, so the new session may bring this event too. */
  retiring?: true | undefined;
  /** The previous payload of the message, member, role, channel or voice state. For a bulk delete, it is a list. */
  before?: object | undefined;
  /** The parent channel if the event is in a thread, or `""` if its channel is known not to be a thread. */
  parentId?: string | undefined;
}

/** The events of one scope, in gateway order. */
export interface Delivery {
  scope: ScopeName;
  events: Envelope[];
}

/** The body of `POST /gateway`. */
export interface Batch {
  version: number;
  botId: string;
  deliveries: Delivery[];
}

/** The answer to a batch. Every delivery that is not listed as failed was finished or stored. */
export interface Acknowledgement {
  failed: ScopeName[];
  /** The number of commands and interactions that were dropped because they were too old. */
  late: number;
  /** The number of events that could not be read. */
  malformed: number;
  /**
   * The ids of the orders that the batch had bulletins for, but that their scopes have ended. The bridge stops recording
   * or playing for them.
   */
  withdrawn?: string[];
  /**
   * The listeners' cooldowns that are spent, each with the milliseconds that were left when the scope received the
   * batch. For that time, the bridge drops an event if only listeners with spent cooldowns want it.
   */
  cooling?: [key: string, ms: number][];
}

/** The body with which edgecog's own routes refuse a request. */
export interface WorkerRefusal {
  error:
    | "bad-signature"
    | "stale-signature"
    | "replayed"
    | "malformed"
    | "too-large"
    | "stalled"
    | "missing-setting"
    | "protocol-version";
  message: string;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Checks the outer shape of a batch. Its events are checked separately, so that a bad event fails alone. */
export function isBatch(value: unknown): value is Batch {
  return (
    isRecord(value) &&
    typeof value.botId === "string" &&
    Array.isArray(value.deliveries) &&
    value.deliveries.every((item) => isRecord(item) && isScopeName(item.scope) && Array.isArray(item.events))
  );
}

/**
 * The maximum nesting of an event, far beyond any payload of Discord's. Much deeper data cannot be passed to a scope,
 * and would fail its whole batch.
 */
const MAX_EVENT_DEPTH = 64;

function isWithinDepth(value: object, depth: number): boolean {
  if (depth === 0) return false;
  for (const item of Array.isArray(value) ? value : Object.values(value))
    if (typeof item === "object" && item !== null && !isWithinDepth(item, depth - 1)) return false;
  return true;
}

export function isEnvelope(value: unknown): value is Envelope {
  if (!isRecord(value) || !isRecord(value.data) || !isWithinDepth(value, MAX_EVENT_DEPTH)) return false;
  if (![value.key, value.type, value.epoch].every((field) => typeof field === "string")) return false;
  if (value.type === "INTERACTION_CREATE") {
    const { id, token, data, member, user = isRecord(member) && member.user } = value.data;
    return /^\d{1,20}$/.test(String(id)) && typeof token === "string" && isRecord(data) && isRecord(user);
  }
  if (value.type !== "MESSAGE_CREATE") return true;
  const { id, channel_id, content, author } = value.data;
  return isRecord(author) && [id, channel_id, content, author.id].every((field) => typeof field === "string");
}
