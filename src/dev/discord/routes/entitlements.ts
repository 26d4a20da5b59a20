import { EntitlementOwnerType, EntitlementType, type RESTPostAPIEntitlementJSONBody } from "discord-api-types/v10";
import { isLater } from "../../../protocol/index.ts";
import { checkRange } from "../errors.ts";
import type { World } from "../world.ts";
import { type Api, bodyOf, idParam, noContent, pageOf } from "./access.ts";

const ALL = "/applications/:application/entitlements";
const isTrue = (text: string): boolean => /^(?:true|1)$/i.test(text);

export function entitlementRoutes(api: Api, { entitlements }: World): void {
  api.get(ALL, (c) => {
    const { user_id, guild_id, sku_ids, before, exclude_ended = "0", exclude_deleted = "1" } = c.req.query();
    const found = [...entitlements.all.values()].filter(
      (one) =>
        (!user_id || one.user_id === user_id) &&
        (!guild_id || one.guild_id === guild_id) &&
        (!sku_ids || sku_ids.split(",").includes(one.sku_id)) &&
        (!before || isLater(before, one.id)) &&
        !(isTrue(exclude_ended) && entitlements.hasEnded(one)) &&
        !(isTrue(exclude_deleted) && one.deleted),
    );
    return c.json(pageOf(c, found, ({ id }) => id, 100, 100));
  });
  api.post(ALL, (c) => {
    const { sku_id, owner_id, owner_type } = bodyOf<RESTPostAPIEntitlementJSONBody>(c);
    checkRange("owner_type", owner_type ?? 0, 1, 2);
    const owner = owner_type === EntitlementOwnerType.Guild ? { guild_id: owner_id } : { user_id: owner_id };
    return c.json(entitlements.add(sku_id, { ...owner, type: EntitlementType.TestModePurchase }));
  });
  api.get(`${ALL}/:entitlement`, (c) => c.json(entitlements.get(idParam(c, "entitlement"))));
  api.delete(`${ALL}/:entitlement`, (c) => {
    entitlements.delete(idParam(c, "entitlement"));
    return noContent(c);
  });
  api.post(`${ALL}/:entitlement/consume`, (c) => {
    entitlements.get(idParam(c, "entitlement")).consumed = true;
    return noContent(c);
  });
}
