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
  /** The version and author that a published extension declares. */
  manifest: Manifest | undefined;
  /** The name of the extension that has this one among its `children`, if any. */
  parent: string | undefined;
  /** Whether the extension is loaded. This holds for the whole bot. */
  loaded: boolean;
  /** Whether the extension is loaded, and not disabled in this guild. */
  enabled: boolean;
}

export const EXTENSIONS = service<{
  list(): Promise<ExtensionStatus[]>;
  /**
   * Returns the value that an extension exposes, if the extension is in force here or the run is a lifecycle hook's.
   */
  exposed(name: string): { value: unknown } | undefined;
  manage(request: { op: "load" | "unload" | "reload"; name: string }): Promise<void>;
  setEnabled(name: string, enabled: boolean): Promise<void>;
  /**
   * Tells the other scopes which extensions are loaded and which listeners are on. It resolves when each scope that
   * holds a lease has been told, or is out of reach.
   */
  spreadChoices(): Promise<void>;
  loops(): Loop[];
}>("extensions");

export const ERASE = service<(subject: Subject) => Promise<void>>("erasing");

/**
 * The type of `ctx.bot`, which manages the bot's extensions. Each change is stored, and has taken effect by the time
 * that its call resolves. A scope that could not be reached is told later.
 */
export class BotControl {
  readonly #host: Host;

  constructor(host: Host) {
    this.#host = host;
  }

  /** Lists every extension of the bot, deployed or pushed, and says whether it is loaded and enabled. */
  listExtensions(): Promise<ExtensionStatus[]> {
    return this.#host.use(EXTENSIONS).list();
  }

  /** The loops of the extensions that are in force here. */
  get loops(): Loop[] {
    return this.#host.use(EXTENSIONS).loops();
  }

  /**
   * Loads an extension for the whole bot, and runs its `onLoad`. It throws an `ExtensionError` if the extension is
   * unknown, is already loaded, requires an unloaded extension, or fails to load.
   */
  load(name: string): Promise<void> {
    return this.#host.use(EXTENSIONS).manage({ op: "load", name });
  }

  /**
   * Unloads an extension for the whole bot, and runs its `onUnload`. That removes its commands, help, listeners,
   * components and routes, and pauses its tasks. Its data stays.
   *
   * It throws an `ExtensionError` if the extension is unknown, not loaded, essential, or required by another.
   */
  unload(name: string): Promise<void> {
    return this.#host.use(EXTENSIONS).manage({ op: "unload", name });
  }

  /**
   * Restarts a loaded extension by running its `onUnload` and then its `onLoad`. Its code stays the same: only a deploy
   * or a push changes that. It throws an `ExtensionError` if the extension is not loaded, or if `onLoad` throws. If
   * `onLoad` throws, it is tried once more, and the extension is unloaded if that fails too.
   */
  reload(name: string): Promise<void> {
    return this.#host.use(EXTENSIONS).manage({ op: "reload", name });
  }

  /**
   * Turns an extension on in this guild. It throws a `GuildOnlyError` outside a guild, and an `ExtensionNotLoadedError`
   * if the extension is not loaded, or requires an extension that is off in this guild.
   */
  enable(name: string): Promise<void> {
    return this.#setEnabled(name, true);
  }

  /**
   * Turns an extension off in this guild. It throws a `GuildOnlyError` outside a guild, and an `ExtensionRequiredError`
   * if the extension is essential or another requires it.
   */
  disable(name: string): Promise<void> {
    return this.#setEnabled(name, false);
  }

  /**
   * Permanently deletes a user's or a guild's data from the bot and from the bridge. To remove that data from your own
   * tables too, use an extension's `onErase`. Erasing a user costs one request for each guild.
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
