/**
 * Runs the bridge in a Durable Object, so that the whole bot runs on Cloudflare.
 *
 * @module edgecog/hosted-bridge
 */
import { DurableObject } from "#durable-object";
import {
  type ShardAssignment,
  ShardHost,
  type ShardStatus,
  type Surroundings,
} from "../../gateway-bridge/hosted/shard-host.ts";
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

/**
 * The Durable Object class that `hostedBridge` returns. Export it from the Worker's main module, and bind it as
 * `BRIDGE`. Only edgecog calls its methods.
 */
export type BridgeClass = new (state: DurableObjectState, env: never) => DurableObject;

type HostedBindings = Bindings & { BRIDGE: DurableObjectNamespace };

/** A shard's status, with the version of the Worker that it runs. A shard of an earlier release omits `version`. */
type VersionedStatus = ShardStatus & { version?: string };

interface BridgeCalls {
  wake(assignment: ShardAssignment, outgrown?: number, version?: string): Promise<VersionedStatus[]>;
}

/**
 * Starts one shard's bridge if it is not running, and returns its status. Shard 0 also wakes the others, and returns
 * theirs. `outgrown` is a shard count that Discord has found too small. A shard that runs another version of the Worker
 * than `version` resets itself, unless it has only just started.
 *
 * The Durable Object's name is a stored format, and the arguments of `wake` must stay compatible, because objects of
 * different releases call each other during a deploy.
 */
async function wakeShard(
  env: HostedBindings,
  assignment: ShardAssignment,
  outgrown?: number,
  version?: string,
): Promise<VersionedStatus[]> {
  const wake = async (): Promise<VersionedStatus[]> => {
    const shard = env.BRIDGE.getByName(`shard:${assignment.id}`, placementOf(env)) as unknown as BridgeCalls;
    return shard.wake(assignment, outgrown, version);
  };
  // A shard that still runs an old version resets itself, which fails the first call. The retry reaches the new
  // version.
  return version === undefined ? wake() : wake().catch(wake);
}

/**
 * Wakes all shards, and returns how many there are, how many are connected, and the first fault. With `version`, a
 * shard that runs any other version of the Worker counts as not connected.
 */
async function report(env: HostedBindings, version?: string): Promise<HostedReport> {
  const all = await wakeShard(env, { id: 0 }, undefined, version).catch((error: unknown): VersionedStatus[] => {
    logError(env, "request-failed", error);
    return [{}];
  });
  const shards = all.map((shard): VersionedStatus => (version === undefined || shard.version === version ? shard : {}));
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
    wakeShard: (assignment, outgrown) =>
      wakeShard(env, assignment, outgrown, assignment.id > 0 ? versionOf(env) : undefined),
    async openControl() {
      const headers = { upgrade: "websocket", ...CONTROL_HEADERS };
      const { webSocket } = await scopeStub(env, "bot").fetch(new Request("https://bot.invalid/", { headers }));
      if (!webSocket) throw new Error("the bot scope did not answer with a WebSocket");
      webSocket.accept();
      return webSocket;
    },
  };
}

/**
 * Returns a Durable Object class that holds the connection to Discord's gateway, so that the bot needs no second
 * machine. Export the class from the Worker's main module, and bind it as `BRIDGE`. The bridge starts by itself.
 *
 * Throws a `DefinitionError` if the bot has a recorder or a player, because voice needs the Node bridge.
 *
 * ```ts
 * const bot = createBot({ prefix: "!", extensions: [help()] });
 * export const Bridge = hostedBridge(bot); // bound as BRIDGE in wrangler.toml
 * ```
 */
export function hostedBridge(bot: Bot): BridgeClass {
  const inventory = inventories.get(bot?.worker);
  if (!inventory)
    throw new DefinitionError(
      "hostedBridge takes what createBot has returned. Pass the whole bot, as in `hostedBridge(bot)`.",
    );
  const [first] = inventory.inVoice;
  if (first)
    throw new DefinitionError(
      `The ${first.kind} "${first.name}" needs the Node bridge, because voice comes over UDP. Remove the ${first.kind}, or remove hostedBridge and run \`edgecog bridge\`.`,
    );
  hostedBridges.set(inventory, (env, version) => report(env as HostedBindings, version));

  return class Bridge extends DurableObject implements BridgeCalls {
    /** Lets the local tools recognise this class among the Worker's exports. */
    static readonly isEdgecogBridge = true;
    readonly #succession = new Succession(this.ctx);
    #made: ShardHost | undefined;

    get #host(): ShardHost {
      this.#made ??= new ShardHost(this.ctx, surroundingsOf(this.env as HostedBindings, inventory));
      return this.#made;
    }

    async wake(assignment: ShardAssignment, outgrown?: number, wanted?: string): Promise<VersionedStatus[]> {
      const version = versionOf(this.env as HostedBindings);
      if (wanted !== undefined && wanted !== version) this.#succession.makeWay();
      const [own, ...others] = await this.#host.wake(assignment, outgrown);
      return [{ ...own, version }, ...others];
    }

    override alarm(): Promise<void> {
      return this.#host.alarm();
    }
  };
}
