import { isLater } from "../../../protocol/index.ts";
import { checkRange, known } from "../errors.ts";
import type { World } from "../world.ts";
import { type Api, guildOf, userParam } from "./access.ts";

export function guildRoutes(api: Api, world: World): void {
  api.get("/guilds/:guild", (c) => {
    const { raw, members } = guildOf(world, c);
    const counts = c.req.query("with_counts") === "true" && {
      approximate_member_count: members.size,
      approximate_presence_count: members.size,
    };
    return c.json({ ...raw, ...counts });
  });
  api.get("/guilds/:guild/voice-states/:user", (c) =>
    c.json(known(guildOf(world, c).voiceStates.get(userParam(world, c)), "Voice State")),
  );
  api.get("/guilds/:guild/scheduled-events", (c) => c.json(guildOf(world, c).scheduledEvents));

  api.get("/guilds/:guild/audit-logs", (c) => {
    const { limit = "50", before, after, user_id, action_type } = c.req.query();
    checkRange("limit", limit, 1, 100);
    const all = guildOf(world, c, "ViewAuditLog").auditLog.filter(
      (entry) =>
        (!user_id || entry.user_id === user_id) &&
        (!action_type || entry.action_type === Number(action_type)) &&
        (!before || isLater(before, entry.id)) &&
        (!after || isLater(entry.id, after)),
    );
    const audit_log_entries = (after ? all : all.reverse()).slice(0, Number(limit));
    const ids = new Set(audit_log_entries.flatMap((entry) => [entry.user_id, entry.target_id]));
    const others = {
      integrations: [],
      webhooks: [],
      guild_scheduled_events: [],
      threads: [],
      application_commands: [],
      auto_moderation_rules: [],
    };
    return c.json({ audit_log_entries, users: [...ids].flatMap((id) => world.users.get(id ?? "") ?? []), ...others });
  });
}
