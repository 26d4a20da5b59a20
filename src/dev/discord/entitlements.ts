import { type APIEntitlement, EntitlementType } from "discord-api-types/v10";
import { known } from "./errors.ts";
import type { World } from "./world.ts";

/** The local Discord's entitlements: what users and guilds have bought from the application. */
export class Entitlements {
  readonly all = new Map<string, APIEntitlement>();
  readonly #world: World;

  constructor(world: World) {
    this.#world = world;
  }

  /**
   * Adds an entitlement to a SKU, sends its gateway event, and returns it. With `ms`, it is a subscription that ends
   * that long from now.
   */
  add(skuId: string, fields: Partial<APIEntitlement>, ms?: number): APIEntitlement {
    const world = this.#world;
    const entitlement: APIEntitlement = {
      ...{ id: world.nextId(), sku_id: skuId, application_id: world.application.id },
      type: ms === undefined ? EntitlementType.Purchase : EntitlementType.ApplicationSubscription,
      deleted: false,
      consumed: false,
      starts_at: world.timestamp(),
      ends_at: ms === undefined ? null : new Date(world.now() + ms).toISOString(),
      ...fields,
    };
    this.all.set(entitlement.id, entitlement);
    world.emit("dispatch", "ENTITLEMENT_CREATE", entitlement);
    return entitlement;
  }

  get(id: string): APIEntitlement {
    return known(this.all.get(id), "Entitlement");
  }

  delete(id: string): void {
    this.#world.emit("dispatch", "ENTITLEMENT_DELETE", Object.assign(this.get(id), { deleted: true }));
  }

  hasEnded({ ends_at }: APIEntitlement): boolean {
    return ends_at !== null && Date.parse(ends_at) <= this.#world.now();
  }

  /** Returns the active entitlements of the user and of the guild. An interaction carries these entitlements. */
  inForce(userId: string, guildId: string | undefined): APIEntitlement[] {
    const isTheirs = ({ guild_id, user_id }: APIEntitlement): boolean =>
      guild_id ? guild_id === guildId : user_id === userId;
    return [...this.all.values()].filter(
      (entitlement) =>
        isTheirs(entitlement) && !entitlement.deleted && !entitlement.consumed && !this.hasEnded(entitlement),
    );
  }
}
