export { Context, hostOf } from "./context.ts";
export type { Env, Settings } from "./env.ts";
export type { Change, EntriesQuery, Host, PlaceClaim, Slot, SqlValue } from "./host.ts";
export type { Reaction } from "./waits.ts";
