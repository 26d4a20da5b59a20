import { randomBytes } from "node:crypto";
import type { APIExtendedInvite, APIUser } from "discord-api-types/v10";
import { known } from "./errors.ts";
import type { LocalGuild } from "./guild.ts";
import { type GuildChannel, invitePayload } from "./payloads.ts";
import type { World } from "./world.ts";

export type InviteOptions = Partial<Pick<APIExtendedInvite, "code" | "max_age" | "max_uses" | "temporary">>;

/** The invites of every guild. */
export class Invites {
  readonly #world: World;
  readonly #byCode = new Map<string, APIExtendedInvite>();

  constructor(world: World) {
    this.#world = world;
  }

  /** Returns the invites that have not expired. */
  all(): APIExtendedInvite[] {
    return [...this.#byCode.values()].filter(
      ({ expires_at }) => !expires_at || Date.parse(expires_at) > this.#world.now(),
    );
  }

  get(code: string): APIExtendedInvite {
    return known(
      this.all().find((invite) => invite.code === code),
      "Invite",
    );
  }

  create(channel: GuildChannel, inviter: APIUser, options: InviteOptions): APIExtendedInvite {
    const { code = randomBytes(4).toString("hex"), max_age = 86_400, max_uses = 0, temporary = false } = options;
    const guild = this.#world.guildOf(channel) as LocalGuild;
    const expires_at = max_age ? new Date(this.#world.now() + max_age * 1000).toISOString() : null;
    const facts = {
      code,
      inviter,
      max_age,
      max_uses,
      temporary,
      uses: 0,
      created_at: this.#world.timestamp(),
      expires_at,
    };
    const invite = { ...invitePayload(code, guild.raw, channel), ...facts } as APIExtendedInvite;
    this.#byCode.set(code, invite);
    guild.announce("INVITE_CREATE", { ...facts, channel_id: channel.id });
    return invite;
  }

  use(invite: APIExtendedInvite): void {
    if (++invite.uses === invite.max_uses) this.delete(invite);
  }

  delete({ code, channel, guild }: APIExtendedInvite): void {
    this.#byCode.delete(code);
    this.#world.emit("dispatch", "INVITE_DELETE", { code, channel_id: channel?.id, guild_id: guild?.id });
  }
}
