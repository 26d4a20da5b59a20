// A project's wrangler.toml can put this module in place of the emitter that @discordjs/rest imports, which is 82 KiB.
// biome-ignore lint/correctness/noNodejsModules: Workers have this module.
export { EventEmitter as AsyncEventEmitter } from "node:events";
