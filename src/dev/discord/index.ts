export { type AnyComponent, flatten } from "./component-rules.ts";
export type { LocalGuild } from "./guild.ts";
export type { Interceptor, RestCall } from "./http.ts";
export { type Actor, NotAllowed } from "./interactions/client.ts";
export type { LocalExchange } from "./interactions/exchange.ts";
export { LocalDiscord, type LocalDiscordOptions } from "./local-discord.ts";
export type { MessageFields } from "./messages.ts";
export type { GuildChannel } from "./payloads.ts";
export type { World } from "./world.ts";
