import { isLater } from "../../../protocol/index.ts";
import { known, Refusal } from "../errors.ts";
import type { LocalGateway } from "../gateway.ts";
import type { World } from "../world.ts";
import { type Api, bodyOf, guildOf, idParam, noContent } from "./access.ts";

/** Adds the REST routes for the gateway's address, the application, users, and the bot's own guilds and DMs. */
export function accountRoutes(api: Api, world: World, gateway: LocalGateway): void {
  api.get("/gateway", (c) => c.json({ url: gateway.url }));
  api.get("/gateway/bot", (c) => c.json(gateway.info()));
  api.on("GET", ["/applications/@me", "/oauth2/applications/@me"], (c) => c.json(world.application));
  api.get("/users/@me", (c) => c.json({ ...world.bot, mfa_enabled: false, locale: "en-US" }));
  api.get("/users/@me/guilds", (c) => {
    const { after = "0", limit = "200" } = c.req.query();
    const guilds = [...world.guilds.values()].filter(
      ({ id, members }) => members.has(world.bot.id) && isLater(id, after),
    );
    const partial = { icon: null, banner: null, owner: false, permissions: "0", features: [] };
    return c.json(guilds.slice(0, Number(limit)).map(({ id, raw }) => ({ id, name: raw.name, ...partial })));
  });
  api.get("/users/:user", (c) => c.json(known(world.users.get(idParam(c, "user")), "User")));
  api.delete("/users/@me/guilds/:guild", (c) => {
    guildOf(world, c).removeMember(world.bot.id);
    return noContent(c);
  });
  api.post("/users/@me/channels", (c) => {
    const user = world.users.get(bodyOf<{ recipient_id: string }>(c).recipient_id);
    if (!user || user.bot) throw new Refusal(400, 50033, "Invalid Recipient(s)");
    return c.json(world.dm(user));
  });
}
