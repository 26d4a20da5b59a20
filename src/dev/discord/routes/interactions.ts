import type { APIApplicationCommand, InteractionResponseType } from "discord-api-types/v10";
import { known, missingAccess } from "../errors.ts";
import type { InteractionClient } from "../interactions/client.ts";
import type { LocalExchange } from "../interactions/exchange.ts";
import type { World } from "../world.ts";
import { type Api, bodyOf, noContent, type RouteContext } from "./access.ts";

export function interactionRoutes(api: Api, world: World, { commands, exchanges }: InteractionClient): void {
  const commandPaths = ["/applications/:application/commands", "/applications/:application/guilds/:guild/commands"];
  const targetOf = (c: RouteContext): string | undefined => {
    const guildId = c.req.param("guild");
    if (c.req.param("application") !== world.application.id || (guildId && !world.guilds.has(guildId)))
      throw missingAccess();
    return guildId;
  };
  api.on("GET", commandPaths, (c) => {
    // Without `with_localizations`, Discord returns each text in only one locale.
    const isWhole = c.req.query("with_localizations") === "true";
    const json = JSON.stringify(commands.list(targetOf(c)), (key, value) =>
      isWhole || !key.endsWith("_localizations") ? value : undefined,
    );
    return c.json(JSON.parse(json));
  });
  api.on("PUT", commandPaths, (c) => c.json(commands.overwrite(bodyOf<APIApplicationCommand[]>(c), targetOf(c))));

  api.post("/interactions/:id/:token/callback", (c) => {
    const found = exchanges.get(c.req.param("token"));
    const exchange = known(found?.interaction.id === c.req.param("id") ? found : undefined, "interaction");
    const { type, data } = bodyOf<{ type: InteractionResponseType; data?: object }>(c);
    const message = exchange.respond(type, data ?? {}, c.var.files);
    if (c.req.query("with_response") !== "true") return noContent(c);
    const { id, type: kind } = exchange.interaction;
    return c.json({
      interaction: { id, type: kind, response_message_id: exchange.made[0]?.id },
      resource: message && { type, message },
    });
  });

  const exchangeOf = (c: RouteContext): LocalExchange =>
    known(
      c.req.param("application") === world.application.id ? exchanges.get(c.req.param("token") ?? "") : undefined,
      "Webhook",
    );
  const answer = "/webhooks/:application/:token/messages/:message";
  api.post("/webhooks/:application/:token", (c) => c.json(exchangeOf(c).followUp(bodyOf(c), c.var.files)));
  api.get(answer, (c) => c.json(exchangeOf(c).message(c.req.param("message"))));
  api.patch(answer, (c) =>
    c.json(exchangeOf(c).edit(exchangeOf(c).message(c.req.param("message")), bodyOf(c), c.var.files)),
  );
  api.delete(answer, (c) => {
    exchangeOf(c).delete(exchangeOf(c).message(c.req.param("message")));
    return noContent(c);
  });
}
