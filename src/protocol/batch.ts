import { isScopeName, type ScopeName } from "./scopes.ts";

/** Raised whenever a bridge and a Worker of different releases could misread each other. */
export const PROTOCOL_VERSION = 1;

export const MAX_BATCH_BYTES = 2 * 1024 * 1024;
export const MAX_BATCH_EVENTS = 100;
/** How long a request's body may keep the Worker waiting. */
export const BODY_TIMEOUT_MS = 10_000;
/** Leaves room for an event in one row of a Durable Object, which holds 2 MB. */
export const MAX_EVENT_BYTES = 1536 * 1024;

/** How long a scope's next events wait for the runs of those before. */
export const GRACE_MS = 500;

/** A gateway event on its way to a scope. */
export interface Envelope {
  /** The same for every delivery of one event. */
  key: string;
  type: string;
  data: object;
  /** Changes whenever events may have been missed, which makes the guild cache stale. */
  epoch: string;
  /** The event is meant for this wait alone. Commands and listeners get a copy of their own. */
  wait?: string;
  /** The bridge had no current interest, so there may be a wait that it could not address. */
  blind?: true | undefined;
  /** It was sent before and never acknowledged, so it may be what killed the scope. */
  again?: true;
  /** Its place in the journal, which tells a repeat from a second forwarding. */
  serial?: number;
  /** Its acknowledgement can wait: after `GRACE_MS` the bridge sends any newer events anyway, behind a repeat of this one. */
  patient?: true;
  /** Nobody will send it again, as with an interaction over HTTP. */
  direct?: true;
  /** It is older than the bridge's age limit: a command that has not begun must not begin. */
  late?: true;
  /** How many milliseconds ago the bridge heard it. */
  age?: number;
  /** For how many milliseconds the bridge's gateway session had been listening by then. */
  uptime?: number;
  /** The number of shards that the gateway session is one of, if that is more than one. */
  shards?: number | undefined;
  /** The gateway session is being replaced, so the new session may bring this event too. */
  retiring?: true | undefined;
  /** What the thing was before this event, or for a bulk delete a list of them. */
  before?: object | undefined;
  /** The parent of the event's thread, or `""` if its channel is known to be none. */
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
  /** Commands that were dropped for their age. */
  late: number;
  /** Events that could not be read. */
  malformed: number;
  /** The orders to record or to play that notices came for, and that are no longer wanted. */
  withdrawn?: string[];
  /** The listeners' cooldowns that are spent, each with the milliseconds that were left when the batch was sent. */
  cooling?: [key: string, ms: number][];
}

/** The body of every refusal by the Worker. */
export interface Refusal {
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

/** Checks the frame of a batch. Its events are checked one by one, so that a bad one fails alone. */
export function isBatch(value: unknown): value is Batch {
  return (
    isRecord(value) &&
    typeof value.botId === "string" &&
    Array.isArray(value.deliveries) &&
    value.deliveries.every((item) => isRecord(item) && isScopeName(item.scope) && Array.isArray(item.events))
  );
}

/** Far deeper than any of Discord's payloads. Much deeper data cannot be handed to a scope, and would fail its whole batch. */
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
