export { Context, hostOf, type Inner, innerOf } from "./context.ts";
export type { Env, Settings } from "./env.ts";
export type { Change, EntriesQuery, Fate, Host, PlaceClaim, Slot, SqlValue } from "./host.ts";
export type { Reaction } from "./waits.ts";
