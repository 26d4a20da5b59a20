import { inlineCode, list, type Phrase, phrase } from "../text/index.ts";
import { CommandError } from "./base.ts";

/**
 * The base class of the errors for an extension that could not be loaded, reloaded, unloaded, enabled, disabled or
 * used.
 */
export abstract class ExtensionError extends CommandError {
  /** The name of the extension. */
  readonly extension: string;

  constructor(extension: string, words: Phrase, options?: ErrorOptions) {
    super(words, options);
    this.extension = extension;
  }
}

/** The bot has no extension of that name. */
export class ExtensionNotFoundError extends ExtensionError {
  override readonly code = "extension-not-found";

  constructor(extension: string) {
    super(extension, phrase("extension.not-found", { name: inlineCode(extension) }));
  }
}

/** The extension is already loaded. */
export class ExtensionAlreadyLoadedError extends ExtensionError {
  override readonly code = "extension-already-loaded";

  constructor(extension: string) {
    super(extension, phrase("extension.already-loaded", { name: inlineCode(extension) }));
  }
}

/**
 * An extension, its parent, or an extension that it requires is not loaded. `extension` names the one that is not.
 * `ctx.use`, `ctx.bot.enable` and the call of a job also throw this if the extension that they need is loaded but
 * switched off.
 */
export class ExtensionNotLoadedError extends ExtensionError {
  override readonly code = "extension-not-loaded";

  constructor(extension: string) {
    super(extension, phrase("extension.not-loaded", { name: inlineCode(extension) }));
  }
}

/**
 * An extension's `onLoad` threw, or the names of its commands clash with those of another extension. `cause` holds that
 * error.
 */
export class ExtensionFailedError extends ExtensionError {
  override readonly code = "extension-failed";

  constructor(extension: string, cause: unknown) {
    super(extension, phrase("extension.failed", { name: inlineCode(extension) }), { cause });
  }
}

/** An extension cannot be unloaded or disabled, because other extensions require it or because it is `essential`. */
export class ExtensionRequiredError extends ExtensionError {
  override readonly code = "extension-required";
  /**
   * The names of the extensions that require it. The list is empty if the extension, or one of its children, is
   * essential.
   */
  readonly requiredBy: readonly string[];

  constructor(extension: string, requiredBy: readonly string[]) {
    const [name, by] = [
      inlineCode(extension),
      list(
        "and",
        requiredBy.map((other) => inlineCode(other)),
      ),
    ];
    super(
      extension,
      requiredBy.length > 0 ? phrase("extension.required", { name, by }) : phrase("extension.essential", { name }),
    );
    this.requiredBy = requiredBy;
  }
}
