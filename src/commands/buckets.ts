import { ChannelType } from "discord-api-types/v10";
import { hostOf } from "../context/index.ts";
import { orMissing } from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { type ScopeName, scopeOf } from "../protocol/index.ts";
import { BUCKETS, type Bucket } from "./bucket-names.ts";
import type { CommandContext } from "./context.ts";

export function checkBucket(bucket: Bucket, count: number, what: string): void {
  if (!BUCKETS.includes(bucket))
    throw new DefinitionError(`${what} has the bucket "${bucket}". Use ${BUCKETS.join(", ")}.`);
  if (!Number.isInteger(count) || count < 1)
    throw new DefinitionError(`${what} allows ${count}. Give a whole number, 1 or more.`);
}

/**
 * Returns the scope that counts a bucket, and the bucket's id in that scope. `global` is counted in the bot scope,
 * `user` in the user's scope, and any other bucket in the scope of the event's guild or DM. `hasCache` is false where
 * the bot is not in the guild: a `category` is then the channel alone, and everyone shares one `role` bucket.
 */
export async function locate(
  bucket: Bucket,
  ctx: CommandContext,
  hasCache: boolean,
): Promise<{ scope: ScopeName; id: string }> {
  const { guild, member, channel, author } = ctx;
  const { origin, link } = hostOf(ctx);
  const here = (id: string): { scope: ScopeName; id: string } => ({ scope: scopeOf(origin), id: `${bucket} ${id}` });
  switch (bucket) {
    case "global":
      return { scope: "bot", id: bucket };
    case "user":
      return { scope: `user:${author.id}`, id: bucket };
    case "guild":
      return here("");
    case "member":
      return here(author.id);
    case "channel":
      return here(channel.id);
    case "role":
      return here((hasCache && member && (await orMissing(member.roles()))?.[0]?.id) || "");
    case "category": {
      if (!guild || !hasCache) return here(channel.id);
      const category = await orMissing(
        link.cached(guild.id, `category of ${channel.id}`, async (cache) => {
          const lineage = await cache.lineage(channel.id);
          return (lineage.find(({ type }) => type === ChannelType.GuildCategory) ?? lineage.at(-1))?.id;
        }),
      );
      return here(category ?? channel.id);
    }
  }
}
