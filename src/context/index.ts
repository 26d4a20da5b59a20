export {
  currentFrame,
  type Frame,
  inFrame,
  keepingContext,
  raceable,
  type TimeAndChance,
  type TimerWish,
  unrecorded,
} from "./ambient.ts";
export { ERASE, EXTENSIONS, type ExtensionStatus } from "./bot-control.ts";
export { Context, hostOf, type Inner, innerOf, withinLimits } from "./context.ts";
export type { EachOptions, EachResult } from "./each.ts";
export type { Env, Settings } from "./env.ts";
export { fetchFrom, machineTime } from "./globals.ts";
export { type Host, type Memo, type OnceOptions, type Outcome, type Service, type Steps, service } from "./host.ts";
export { type Branch, type PauseCall, Races } from "./races.ts";
export {
  type Change,
  CONCURRENCY,
  type EntriesQuery,
  LOCKS,
  type PermitClaim,
  PREFIXES,
  PRESENCE,
  type Slot,
  type SortOrder,
  SQL,
  type SqlValue,
  STORES,
  WAITS,
  type WaitFilter,
  type WaitTarget,
} from "./services.ts";
export { type Audience, audienceOf, type Say, type ScopeAccess, type Speaker, type Translation } from "./speaker.ts";
export { isShown, SHOWN_IN, STREAMS, type StartSource, type StreamTarget, type TextSource } from "./stream.ts";
export type { Trace } from "./trace.ts";
export type { Reaction } from "./waits.ts";
