const DISCORD_EPOCH = 1_420_070_400_000;

export function isSnowflake(text: unknown): text is string {
  return typeof text === "string" && /^[1-9]\d{14,19}$/.test(text) && BigInt(text) < 2n ** 64n;
}

/** Returns the smallest snowflake for a time in Unix milliseconds. */
export function snowflakeAt(time: number): string {
  return String(BigInt(Math.floor(time) - DISCORD_EPOCH) << 22n);
}

export function timeOf(snowflake: string): number {
  return Number(BigInt(snowflake) >> 22n) + DISCORD_EPOCH;
}
