import type { Journal } from "../delivery/journal.ts";

/**
 * The maximum number of channels and threads that are remembered for one guild. Beyond it, those that the bridge learnt
 * of first are dropped.
 */
const MAX_KNOWN = 2000;

interface ChannelPayload {
  id: string;
  parent_id?: string | null;
  thread_metadata?: object;
}

/** Maps a thread's id to its parent's id, and any other channel's id to `""`. This is a stored format. */
type ParentIds = Record<string, string>;

/**
 * Remembers the parent channel of each thread, because a listener's `where.channels` also matches the threads of the
 * channels that it lists.
 */
export class Parents {
  readonly #journal: Journal;
  /** A cache of the journal's records, for the guilds that `of` has been called for. */
  readonly #loaded = new Map<string, ParentIds>();

  constructor(journal: Journal) {
    this.#journal = journal;
  }

  /** Returns the id of a thread's parent, `""` for any other channel, or `undefined` for an unknown channel. */
  of(guildId: string, channelId: string): string | undefined {
    const known = this.#loaded.get(guildId) ?? this.#journal.get<ParentIds>(`parents:${guildId}`) ?? {};
    this.#loaded.set(guildId, known);
    return known[channelId];
  }

  see(type: string, data: object, guildId: string): void {
    const {
      channels = [],
      threads = [],
      unavailable,
    } = data as { channels?: ChannelPayload[]; threads?: ChannelPayload[]; unavailable?: boolean };
    if (type === "GUILD_DELETE" && !unavailable) this.#save(guildId, undefined);
    if (!/^(?:GUILD_CREATE|CHANNEL_CREATE|THREAD_(?:CREATE|UPDATE|LIST_SYNC))$/.test(type)) return;
    const known = this.#journal.get<ParentIds>(`parents:${guildId}`) ?? {};
    const listed = /^GUILD|SYNC$/.test(type) ? [...threads, ...channels] : [data as ChannelPayload];
    const news = listed
      .filter(({ id }) => !(id in known))
      .map(({ id, parent_id, thread_metadata }) => [id, (thread_metadata && parent_id) || ""]);
    if (news.length > 0) this.#save(guildId, Object.fromEntries([...Object.entries(known), ...news].slice(-MAX_KNOWN)));
  }

  #save(guildId: string, known: ParentIds | undefined): void {
    this.#loaded.delete(guildId);
    this.#journal.set(`parents:${guildId}`, known);
  }
}
