import { isLater } from "../src/protocol/index.ts";

const DISCORD_EPOCH = 1_420_070_400_000n;

/** The time at which Discord made an id, on Discord's clock. */
export const madeAt = (id: string): number => Number((BigInt(id) >> 22n) + DISCORD_EPOCH);

/** Returns the highest id that is older than every id made at `time`. */
export const idBefore = (time: number): string => String(((BigInt(Math.floor(time)) - DISCORD_EPOCH) << 22n) - 1n);

export const latestOf = (...ids: string[]): string => ids.reduce((one, id) => (isLater(id, one) ? id : one), "0");

/** Compares two ids, for sorting from the oldest to the newest. */
export const byAge = (one: string, other: string): number => Number(isLater(one, other)) - Number(isLater(other, one));

export const shardIdOf = (guildId: string, count: number): number => Number((BigInt(guildId) >> 22n) % BigInt(count));
