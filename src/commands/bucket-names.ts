export const BUCKETS = ["global", "user", "guild", "channel", "member", "category", "role"] as const;

/**
 * Who shares a cooldown or a concurrency limit.
 *
 * `"global"` is everyone, `"user"` is one user in every guild and DM, and `"member"` is one user in one guild.
 * `"guild"`, `"channel"` and `"category"` are everyone there. `"role"` is the members who have the same highest role.
 */
export type Bucket = (typeof BUCKETS)[number];
