/** This is for the `[alias]` in a project's wrangler.toml, and not for a bot's own code. */
export declare const AsyncEventEmitter: unknown;
