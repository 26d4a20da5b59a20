import type { GatewayGuildCreateDispatchData } from "discord-api-types/v10";
import { type KeptKind, KIND_OF, type Origin, type Subject } from "../../src/protocol/index.ts";
import type { KeptStorage } from "../host.ts";
import type { BridgeServices } from "../services.ts";

/**
 * The maximum total JSON length of the cached messages that a bulk delete carries as `before`. Further messages are
 * left out, which keeps the event below `MAX_EVENT_BYTES`.
 */
const MAX_BULK_LENGTH = 400_000;
/**
 * Stands in for a guild's id, as the key of the default kinds to cache. The default applies to every guild that has
 * neither switched an extension on or off nor changed what a listener watches.
 */
export const ANY_GUILD = "";

/** The events that create a message, member, role or channel. They fill the cache, but have no `before` themselves. */
const KIND_CREATED_BY: Record<string, KeptKind | undefined> = {
  MESSAGE_CREATE: "message",
  GUILD_MEMBER_ADD: "member",
  GUILD_ROLE_CREATE: "role",
  CHANNEL_CREATE: "channel",
  THREAD_CREATE: "channel",
};

/** The kinds of payload, such as messages or members, that are cached for one guild. This is a stored format. */
interface Keeps {
  guild: string;
  kinds: KeptKind[];
}

interface ChangeFields {
  ids?: string[];
  role?: { id: string };
  role_id?: string;
  channel_id?: string | null;
  unavailable?: boolean;
}

/**
 * Returns the payload to cache after an event. An event about a message or a member may have only some fields, so it is
 * merged into the previous payload.
 */
function payloadAfter(kind: KeptKind, before: object | undefined, data: ChangeFields): object {
  if (kind === "message") return { ...before, ...data, referenced_message: undefined };
  if (kind === "member") return { ...before, ...data };
  return data.role ?? data;
}

/**
 * Caches the latest payload of each message, member, role, channel and voice state, so that a listener can be given the
 * previous payload as `before`. Only the kinds that a guild's listeners need are cached. That choice is saved in the
 * journal, so that caching goes on after a restart, before the control socket is up.
 */
export class BeforeCache {
  readonly kept: KeptStorage;
  /** Called with a guild whose members, roles or channels may need to be fetched from Discord. */
  onStale: (guild: string) => void = () => {};
  readonly #services: BridgeServices;
  readonly #kinds: Map<string, KeptKind[]>;

  constructor(services: BridgeServices) {
    this.#services = services;
    this.kept = services.kept;
    this.#kinds = new Map(services.journal.list<Keeps>("keeps:").map(({ guild, kinds }) => [guild, kinds]));
  }

  kindsIn(guild: string): readonly KeptKind[] {
    return this.#kinds.get(guild) ?? this.#kinds.get(ANY_GUILD) ?? [];
  }

  /**
   * Replaces the kinds of payload to cache in all guilds, and deletes the cached payloads of other kinds. `wanted` has
   * the default under `ANY_GUILD`, and an entry for each guild that does not use the default. `joined` lists the guilds
   * that the bot is in.
   */
  wantOnly(wanted: Map<string, KeptKind[]>, joined: Iterable<string>): void {
    const named = new Set([...this.#kinds.keys(), ...wanted.keys()]);
    const hasMoved = String(wanted.get(ANY_GUILD)) !== String(this.kindsIn(ANY_GUILD));
    this.#change(hasMoved ? new Set([...named, ...joined, ...this.kept.guilds()]) : named, () => {
      for (const guild of named) this.#setKinds(guild, wanted.get(guild));
    });
  }

  /**
   * Sets the kinds of payload to cache in one guild, and deletes its cached payloads of other kinds. With `undefined`,
   * the guild uses the default, which is under `ANY_GUILD`.
   */
  want(guild: string, kinds: KeptKind[] | undefined): void {
    this.#change([guild], () => this.#setKinds(guild, kinds));
  }

  /**
   * Applies an event to the cache. Returns the cached payload that the event replaces or deletes (a list for a bulk
   * delete), or `undefined` if there is none.
   */
  see(type: string, data: ChangeFields, { guildId: guild, channelId, userId, messageId }: Origin): object | undefined {
    if (!guild) return undefined;
    if (type === "GUILD_DELETE" && !data.unavailable) this.kept.forget(guild);
    if (type === "GUILD_CREATE" && !data.unavailable) this.#arrived(data as GatewayGuildCreateDispatchData);
    const kind = KIND_OF[type] ?? KIND_CREATED_BY[type];
    if (!kind || !this.kindsIn(guild).includes(kind)) return undefined;
    if (type === "MESSAGE_DELETE_BULK") return this.#takeAll(guild, data.ids ?? []);

    const id =
      { message: messageId, member: userId, voice: userId, channel: channelId, role: data.role?.id ?? data.role_id }[
        kind
      ] ?? "";
    const before = this.kept.get(guild, kind, id)?.value;
    // Discord can repeat a MESSAGE_CREATE after the message was edited. The repeat must not undo the edit.
    if (type === "MESSAGE_CREATE" && before) return undefined;
    const isGone = /_(?:DELETE|REMOVE)$/.test(type) || (kind === "voice" && !data.channel_id);
    this.kept.set(guild, kind, id, isGone ? undefined : payloadAfter(kind, before, data));
    return KIND_OF[type] && before;
  }

  /**
   * Caches a list of a guild's members, roles, channels or voice states, unless the guild does not need that kind.
   * `asOf` is when the list was requested: an entry that was cached since then is newer, and stays.
   */
  list<Thing extends object>(
    guild: string,
    kind: KeptKind,
    things: readonly Thing[],
    idOf: (thing: Thing) => string,
    asOf?: number,
  ): void {
    if (!this.kindsIn(guild).includes(kind)) return;
    for (const thing of things) {
      const isOutdated = asOf !== undefined && (this.kept.get(guild, kind, idOf(thing))?.at ?? 0) >= asOf;
      if (!isOutdated) this.kept.set(guild, kind, idOf(thing), thing);
    }
  }

  erase({ userId, guildId }: Subject): void {
    if (userId) this.kept.erase(userId);
    else if (guildId) this.kept.forget(guildId);
  }

  /** Records that the cache has the guild's whole list of this kind, so that `Listings` need not fetch it yet. */
  noteListed(guild: string, kind: KeptKind): void {
    if (this.kindsIn(guild).includes(kind)) this.kept.set(guild, "listed", kind, {});
  }

  /**
   * Replaces a guild's cached roles, channels and voice states with those of its GUILD_CREATE, and has its members
   * fetched again, because changes may have been missed before that event.
   */
  #arrived({
    id: guild,
    roles = [],
    channels = [],
    threads = [],
    voice_states = [],
  }: GatewayGuildCreateDispatchData): void {
    if (this.kindsIn(guild).length === 0) return;
    for (const kind of ["role", "channel", "voice"] as const) this.kept.forget(guild, kind);
    this.list(guild, "role", roles, ({ id }) => id);
    this.list(guild, "channel", [...channels, ...threads], ({ id }) => id);
    this.list(guild, "voice", voice_states, ({ user_id }) => user_id);
    for (const kind of ["role", "channel"] as const) this.noteListed(guild, kind);
    this.kept.set(guild, "listed", "member", undefined);
    this.onStale(guild);
  }

  /** Removes bulk-deleted messages from the cache, and returns as many of them as fit in `MAX_BULK_LENGTH`. */
  #takeAll(guild: string, ids: string[]): object[] {
    let length = 0;
    return ids.flatMap((id) => {
      const message = this.kept.get(guild, "message", id)?.value;
      this.kept.set(guild, "message", id, undefined);
      length += JSON.stringify(message ?? "").length;
      return message && length <= MAX_BULK_LENGTH ? message : [];
    });
  }

  /**
   * Runs `change`, which alters the kinds of payload to cache. Then deletes the payloads that each of `guilds` has
   * stopped needing, and calls `onStale` for each guild that needs a new kind.
   */
  #change(guilds: Iterable<string>, change: () => void): void {
    const old = [...guilds]
      .filter((guild) => guild !== ANY_GUILD)
      .map((guild) => [guild, this.kindsIn(guild)] as const);
    change();
    for (const [guild, had] of old) {
      const kinds = this.kindsIn(guild);
      for (const kind of had) if (!kinds.includes(kind)) this.kept.forget(guild, kind);
      if (kinds.some((kind) => !had.includes(kind))) this.onStale(guild);
    }
  }

  #setKinds(guild: string, kinds: KeptKind[] | undefined): void {
    if (JSON.stringify(kinds) === JSON.stringify(this.#kinds.get(guild))) return;
    if (kinds) this.#kinds.set(guild, kinds);
    else this.#kinds.delete(guild);
    this.#services.journal.set(`keeps:${guild}`, kinds && ({ guild, kinds } satisfies Keeps));
  }
}
