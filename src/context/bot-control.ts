import { type IdLike, idOf } from "../discord/index.ts";
import { DefinitionError, GuildOnlyError } from "../errors/index.ts";
import type { Manifest } from "../extensions/manifest.ts";
import type { Subject } from "../protocol/index.ts";
import type { Loop } from "../tasks/loop.ts";
import { type Host, service } from "./host.ts";

/** An extension, as `ctx.bot.listExtensions()` lists it. */
export interface ExtensionStatus {
  name: string;
  description: string;
  manifest: Manifest | undefined;
  /** The name of the extension that holds it. */
  parent: string | undefined;
  /** For the whole bot. */
  loaded: boolean;
  /** Loaded, and not disabled in this guild. */
  enabled: boolean;
}

export const EXTENSIONS = service<{
  list(): Promise<ExtensionStatus[]>;
  /** What an extension exposes, if it is in force here. */
  exposed(name: string): { value: unknown } | undefined;
  manage(request: { op: "load" | "unload" | "reload"; name: string }): Promise<void>;
  setEnabled(name: string, enabled: boolean): Promise<void>;
  /** Resolves when every scope knows the bot's stored choices. */
  spreadChoices(): Promise<void>;
  loops(): Loop[];
}>("extensions");

export const ERASE = service<(subject: Subject) => Promise<void>>("erasing");

/** `ctx.bot`. Each change is stored, and is in force everywhere by the time that it resolves. */
export class BotControl {
  readonly #host: Host;

  constructor(host: Host) {
    this.#host = host;
  }

  /** Every extension of the bot, deployed or pushed. */
  listExtensions(): Promise<ExtensionStatus[]> {
    return this.#host.use(EXTENSIONS).list();
  }

  /** The loops of the extensions that are in force here. */
  get loops(): Loop[] {
    return this.#host.use(EXTENSIONS).loops();
  }

  load(name: string): Promise<void> {
    return this.#host.use(EXTENSIONS).manage({ op: "load", name });
  }

  /** Removes its commands, help, listeners, components, tasks and routes. Its data stays. */
  unload(name: string): Promise<void> {
    return this.#host.use(EXTENSIONS).manage({ op: "unload", name });
  }

  /** Runs its `onUnload` and `onLoad`, with the code that it has. A deploy or a push changes that. */
  reload(name: string): Promise<void> {
    return this.#host.use(EXTENSIONS).manage({ op: "reload", name });
  }

  /** In this guild. */
  enable(name: string): Promise<void> {
    return this.#setEnabled(name, true);
  }

  /** In this guild. */
  disable(name: string): Promise<void> {
    return this.#setEnabled(name, false);
  }

  /**
   * Removes a user's or a guild's data from every scope and from the bridge, for good. It takes a request for each guild.
   *
   * ```ts
   * if (await ctx.confirm("Forget you?")) await ctx.bot.erase({ user: ctx.author });
   * ```
   */
  async erase(whose: { user: IdLike } | { guild: IdLike }): Promise<void> {
    if ("user" in whose === "guild" in whose)
      throw new DefinitionError("ctx.bot.erase takes either { user } or { guild }.");
    await this.#host.use(ERASE)("user" in whose ? { userId: idOf(whose.user) } : { guildId: idOf(whose.guild) });
  }

  async #setEnabled(name: string, enabled: boolean): Promise<void> {
    if (!this.#host.origin.guildId) throw new GuildOnlyError();
    await this.#host.use(EXTENSIONS).setEnabled(name, enabled);
  }
}
