import type { Journal } from "../delivery/journal.ts";

/** A guild's channels and threads beyond so many are forgotten, the oldest first. */
const MAX_KNOWN = 2000;

interface Place {
  id: string;
  parent_id?: string | null;
  thread_metadata?: object;
}

/** For each channel that the gateway has told of: the parent of a thread, and `""` for any other. This is a stored format. */
type Known = Record<string, string>;

/** Which channels are threads, and of what. */
export class Parents {
  readonly #journal: Journal;
  /** Of the guilds that have been asked about. */
  readonly #loaded = new Map<string, Known>();

  constructor(journal: Journal) {
    this.#journal = journal;
  }

  /** `undefined` if it is not known. */
  of(guildId: string, channelId: string): string | undefined {
    const known = this.#loaded.get(guildId) ?? this.#journal.get<Known>(`parents:${guildId}`) ?? {};
    this.#loaded.set(guildId, known);
    return known[channelId];
  }

  see(type: string, data: object, guildId: string): void {
    const {
      channels = [],
      threads = [],
      unavailable,
    } = data as { channels?: Place[]; threads?: Place[]; unavailable?: boolean };
    if (type === "GUILD_DELETE" && !unavailable) this.#save(guildId, undefined);
    if (!/^(?:GUILD_CREATE|CHANNEL_CREATE|THREAD_(?:CREATE|UPDATE|LIST_SYNC))$/.test(type)) return;
    const known = this.#journal.get<Known>(`parents:${guildId}`) ?? {};
    const places = /^GUILD|SYNC$/.test(type) ? [...threads, ...channels] : [data as Place];
    const news = places
      .filter(({ id }) => !(id in known))
      .map(({ id, parent_id, thread_metadata }) => [id, (thread_metadata && parent_id) || ""]);
    if (news.length > 0) this.#save(guildId, Object.fromEntries([...Object.entries(known), ...news].slice(-MAX_KNOWN)));
  }

  #save(guildId: string, known: Known | undefined): void {
    this.#loaded.delete(guildId);
    this.#journal.set(`parents:${guildId}`, known);
  }
}
