/**
 * The bridge, in a Durable Object.
 *
 * @module edgecog/hosted-bridge
 */
import { DurableObject } from "#durable-object";
import { type Place, ShardHost, type ShardStatus, type Surroundings } from "../../gateway-bridge/hosted/shard-host.ts";
import { DefinitionError } from "../errors/index.ts";
import { deployedInterest, type Inventory } from "../extensions/index.ts";
import { CONTROL_HEADERS, type HostedReport } from "../protocol/index.ts";
import { type Bot, inventories } from "../runtime/bot.ts";
import { now } from "../runtime/platform/clock.ts";
import { hostedBridges } from "../runtime/platform/hosted.ts";
import { logError } from "../runtime/platform/log.ts";
import { placementOf } from "../runtime/platform/placement.ts";
import { Succession, versionOf } from "../runtime/platform/version.ts";
import { type Bindings, scopeStub } from "../runtime/scope/calls.ts";
import { deliver } from "../runtime/worker/gateway.ts";
import { fingerprint } from "../values/index.ts";

/** The Durable Object class to export, and to bind as `BRIDGE`. Its methods are for edgecog alone. */
export type BridgeClass = new (state: DurableObjectState, env: never) => DurableObject;

type HostedBindings = Bindings & { BRIDGE: DurableObjectNamespace };

/** A shard of an earlier release does not say its `version`. */
type Status = ShardStatus & { version?: string };

interface BridgeCalls {
  wake(place: Place, outgrown?: number, version?: string): Promise<Status[]>;
}

/** The name of an object is a stored format, and `wake` is called across releases. */
async function wakeShard(env: HostedBindings, place: Place, outgrown?: number, version?: string): Promise<Status[]> {
  const wake = async (): Promise<Status[]> => {
    const shard = env.BRIDGE.getByName(`shard:${place.id}`, placementOf(env)) as unknown as BridgeCalls;
    return shard.wake(place, outgrown, version);
  };
  // A shard that makes way for the new version fails the first call.
  return version === undefined ? wake() : wake().catch(wake);
}

async function report(env: HostedBindings, version?: string): Promise<HostedReport> {
  const all = await wakeShard(env, { id: 0 }, undefined, version).catch((error: unknown): Status[] => {
    logError(env, "request-failed", error);
    return [{}];
  });
  const shards = all.map((shard): Status => (version === undefined || shard.version === version ? shard : {}));
  const refused = shards.find(({ health }) => health?.refusedIntents)?.health?.refusedIntents;
  return {
    shards: shards.length,
    connected: shards.filter(({ health }) => health?.ok).length,
    fault:
      shards.find(({ fault }) => fault)?.fault ??
      (refused && `On the Bot page of the Developer Portal, turn on: ${refused.join(", ")}.`),
  };
}

function surroundingsOf(env: HostedBindings, inventory: Inventory): Surroundings {
  const interest = deployedInterest(inventory);
  const account = fingerprint(`${env.DISCORD_API_URL} ${env.DISCORD_TOKEN}`);
  return {
    env: env as unknown as Surroundings["env"],
    now,
    interest,
    account,
    version: `${env.CF_VERSION_METADATA?.id} ${interest.intents} ${account}`,
    deliver: (batch) => deliver(env, batch, inventory),
    wakeShard: (place, outgrown) => wakeShard(env, place, outgrown, place.id > 0 ? versionOf(env) : undefined),
    async openControl() {
      const headers = { upgrade: "websocket", ...CONTROL_HEADERS };
      const { webSocket } = await scopeStub(env, "bot").fetch(new Request("https://bot.invalid/", { headers }));
      if (!webSocket) throw new Error("the bot scope gave no socket");
      webSocket.accept();
      return webSocket;
    },
  };
}

/**
 * Makes a Durable Object that holds the connection to Discord's gateway, so that the bot needs no second machine.
 * Export it from the Worker's main module. It starts by itself.
 *
 * ```ts
 * const bot = createBot({ prefix: "!", extensions: [help()] });
 * export const Bridge = hostedBridge(bot); // bound as BRIDGE in wrangler.toml
 * ```
 */
export function hostedBridge(bot: Bot): BridgeClass {
  const inventory = inventories.get(bot?.worker);
  if (!inventory) throw new DefinitionError("hostedBridge takes what createBot has returned.");
  const [first] = inventory.inVoice;
  if (first)
    throw new DefinitionError(
      `The ${first.kind} "${first.name}" needs the Node bridge, because voice comes over UDP. Remove the ${first.kind}, or remove hostedBridge and run \`edgecog bridge\`.`,
    );
  hostedBridges.set(inventory, (env, version) => report(env as HostedBindings, version));

  return class Bridge extends DurableObject implements BridgeCalls {
    /** For the local tools. */
    static readonly isEdgecogBridge = true;
    readonly #succession = new Succession(this.ctx);
    #made: ShardHost | undefined;

    get #host(): ShardHost {
      this.#made ??= new ShardHost(this.ctx, surroundingsOf(this.env as HostedBindings, inventory));
      return this.#made;
    }

    async wake(place: Place, outgrown?: number, wanted?: string): Promise<Status[]> {
      const version = versionOf(this.env as HostedBindings);
      if (wanted !== undefined && wanted !== version) this.#succession.makeWay();
      const [own, ...others] = await this.#host.wake(place, outgrown);
      return [{ ...own, version }, ...others];
    }

    override alarm(): Promise<void> {
      return this.#host.alarm();
    }
  };
}
