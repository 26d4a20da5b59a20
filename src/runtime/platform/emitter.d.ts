/**
 * Node's `EventEmitter`, which the `[alias]` in a project's wrangler.toml gives to @discordjs/rest. It is not for a
 * bot's own code.
 */
export declare const AsyncEventEmitter: unknown;
