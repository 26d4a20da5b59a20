import type { GatewayGuildCreateDispatchData } from "discord-api-types/v10";
import { type KeptKind, KIND_OF, type Origin, type Subject } from "../../src/protocol/index.ts";
import type { Kept } from "../host.ts";
import type { Services } from "../services.ts";

/** What a bulk delete may carry, which leaves its event well within the limit. */
const MAX_BULK_LENGTH = 400_000;
/** Stands for every guild that has chosen nothing of its own. */
export const ANY_GUILD = "";

/** The events that bring a new thing. */
const MAKES: Record<string, KeptKind | undefined> = {
  MESSAGE_CREATE: "message",
  GUILD_MEMBER_ADD: "member",
  GUILD_ROLE_CREATE: "role",
  CHANNEL_CREATE: "channel",
  THREAD_CREATE: "channel",
};

/** This is a stored format. */
interface Keeps {
  guild: string;
  kinds: KeptKind[];
}

interface Fields {
  ids?: string[];
  role?: { id: string };
  role_id?: string;
  channel_id?: string | null;
  unavailable?: boolean;
}

/** Keeps things as they last were, for the guilds whose listeners want to know. Which those are outlasts a restart too. */
export class Before {
  readonly kept: Kept;
  /** Is told of a guild whose members, roles or channels may need to be asked for. */
  onStale: (guild: string) => void = () => {};
  readonly #services: Services;
  readonly #kinds: Map<string, KeptKind[]>;

  constructor(services: Services) {
    this.#services = services;
    this.kept = services.kept;
    this.#kinds = new Map(services.journal.list<Keeps>("keeps:").map(({ guild, kinds }) => [guild, kinds]));
  }

  kindsIn(guild: string): readonly KeptKind[] {
    return this.#kinds.get(guild) ?? this.#kinds.get(ANY_GUILD) ?? [];
  }

  /** Takes what each guild that has chosen needs, and `ANY_GUILD`. `joined` are the guilds that the bot is in. */
  wantOnly(wanted: Map<string, KeptKind[]>, joined: Iterable<string>): void {
    const named = new Set([...this.#kinds.keys(), ...wanted.keys()]);
    const hasMoved = String(wanted.get(ANY_GUILD)) !== String(this.kindsIn(ANY_GUILD));
    this.#change(hasMoved ? new Set([...named, ...joined, ...this.kept.guilds()]) : named, () => {
      for (const guild of named) this.#setKinds(guild, wanted.get(guild));
    });
  }

  /** Without kinds, it is like any guild. */
  want(guild: string, kinds: KeptKind[] | undefined): void {
    this.#change([guild], () => this.#setKinds(guild, kinds));
  }

  /** Notes an event, and gives what its thing was until now. */
  see(type: string, data: Fields, { guildId: guild, channelId, userId, messageId }: Origin): object | undefined {
    if (!guild) return undefined;
    if (type === "GUILD_DELETE" && !data.unavailable) this.kept.forget(guild);
    if (type === "GUILD_CREATE" && !data.unavailable) this.#arrived(data as GatewayGuildCreateDispatchData);
    const kind = KIND_OF[type] ?? MAKES[type];
    if (!kind || !this.kindsIn(guild).includes(kind)) return undefined;
    if (type === "MESSAGE_DELETE_BULK") return this.#takeAll(guild, data.ids ?? []);

    const id =
      { message: messageId, member: userId, voice: userId, channel: channelId, role: data.role?.id ?? data.role_id }[
        kind
      ] ?? "";
    const before = this.kept.get(guild, kind, id)?.value;
    // Discord can send a new message again, after its edit.
    if (type === "MESSAGE_CREATE" && before) return undefined;
    const isGone = /_(?:DELETE|REMOVE)$/.test(type) || (kind === "voice" && !data.channel_id);
    const now =
      kind === "message"
        ? { ...before, ...data, referenced_message: undefined }
        : kind === "member"
          ? { ...before, ...data }
          : (data.role ?? data);
    this.kept.set(guild, kind, id, isGone ? undefined : now);
    return KIND_OF[type] && before;
  }

  /** Keeps a list that Discord made at `asOf`, and leaves what events have changed since. */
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

  noteListed(guild: string, kind: KeptKind): void {
    if (this.kindsIn(guild).includes(kind)) this.kept.set(guild, "listed", kind, {});
  }

  /** A new session may have missed changes, so what it brings replaces what was kept. */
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

  #takeAll(guild: string, ids: string[]): object[] {
    let length = 0;
    return ids.flatMap((id) => {
      const message = this.kept.get(guild, "message", id)?.value;
      this.kept.set(guild, "message", id, undefined);
      length += JSON.stringify(message ?? "").length;
      return message && length <= MAX_BULK_LENGTH ? message : [];
    });
  }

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
