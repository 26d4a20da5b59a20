import type { APIRole } from "discord-api-types/v10";
import { Permissions } from "../permissions.ts";

/** A guild's role. */
export class Role {
  /** Discord's payload of the role. */
  readonly raw: APIRole;
  readonly guildId: string;

  constructor(raw: APIRole, guildId: string) {
    this.raw = raw;
    this.guildId = guildId;
  }

  get id(): string {
    return this.raw.id;
  }

  get name(): string {
    return this.raw.name;
  }

  /** The permissions that the role grants in the guild, before any channel's overwrites. */
  get permissions(): Permissions {
    return new Permissions(this.raw.permissions);
  }

  /** The text that mentions the role. It pings only if the message's `allowed_mentions` allows that. */
  get mention(): string {
    return this.id === this.guildId ? "@everyone" : `<@&${this.id}>`;
  }

  toString(): string {
    return this.mention;
  }
}
