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
import { type Bindings, scopeStub } from "../runtime/scope/calls.ts";
import { deliver } from "../runtime/worker/gateway.ts";
import { fingerprint } from "../values/index.ts";

/** The Durable Object class to export, and to bind as `BRIDGE`. Its methods are for edgecog alone. */
export type BridgeClass = new (state: DurableObjectState, env: never) => DurableObject;

type HostedBindings = Bindings & { BRIDGE: DurableObjectNamespace };

/** The name of an object is a stored format, and `wake` is called across releases. */
async function wakeShard({ BRIDGE }: HostedBindings, place: Place, outgrown?: number): Promise<ShardStatus[]> {
  return (BRIDGE.getByName(`shard:${place.id}`) as unknown as Pick<ShardHost, "wake">).wake(place, outgrown);
}

async function report(env: HostedBindings): Promise<HostedReport> {
  const shards = await wakeShard(env, { id: 0 }).catch((error: unknown): ShardStatus[] => {
    logError(env, "request-failed", error);
    return [{}];
  });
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
    wakeShard: (place, outgrown) => wakeShard(env, place, outgrown),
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
  const [recorder] = inventory.recorders.keys();
  if (recorder !== undefined)
    throw new DefinitionError(
      `The recorder "${recorder}" needs the Node bridge, because voice comes over UDP. Remove the recorder, or remove hostedBridge and run \`edgecog bridge\`.`,
    );
  hostedBridges.set(inventory, (env) => report(env as HostedBindings));

  return class Bridge extends DurableObject {
    /** For the local tools. */
    static readonly isEdgecogBridge = true;
    #made: ShardHost | undefined;

    get #host(): ShardHost {
      this.#made ??= new ShardHost(this.ctx, surroundingsOf(this.env as HostedBindings, inventory));
      return this.#made;
    }

    async wake(place: Place, outgrown?: number): Promise<ShardStatus[]> {
      return this.#host.wake(place, outgrown);
    }

    override alarm(): Promise<void> {
      return this.#host.alarm();
    }
  };
}
