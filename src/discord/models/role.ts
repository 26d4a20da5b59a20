import type { APIRole } from "discord-api-types/v10";
import { Permissions } from "../permissions.ts";

/** A guild's role. */
export class Role {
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

  get permissions(): Permissions {
    return new Permissions(this.raw.permissions);
  }

  /** It pings only if the message's `allowed_mentions` says so. */
  get mention(): string {
    return this.id === this.guildId ? "@everyone" : `<@&${this.id}>`;
  }

  toString(): string {
    return this.mention;
  }
}
