export const BUCKETS = ["global", "user", "guild", "channel", "member", "category", "role"] as const;

/** Who shares a cooldown or a limit on concurrency. `role` is the member's highest. */
export type Bucket = (typeof BUCKETS)[number];
