// The engine and the scope's services, as a guest's `ctx` sees them. Most of their methods are calls to the scope.
import {
  type EntriesQuery,
  type Host,
  LOCKS,
  PREFIXES,
  type Service,
  type Slot,
  STORES,
  type Steps,
  WAITS,
} from "../../context/index.ts";
import { DefinitionError } from "../../errors/index.ts";
import type { Extension } from "../../extensions/index.ts";
import { ComponentContext, INTERACTIONS, type Responder } from "../../interactions/index.ts";
import { LISTENERS, STOP_COMMAND } from "../../listeners/index.ts";
import type { ScopeName } from "../../protocol/index.ts";
import { isUpgraded, Ranking } from "../../state/index.ts";
import { JOBS, LOOPS } from "../../tasks/index.ts";
import { checkPlain, STAND_IN } from "../../values/index.ts";
import { STANDS_IN } from "../wire.ts";
import { GuestResponder } from "./link.ts";
import { FunctionCall, type GuestPass } from "./pass.ts";

/** How many values are read in each step, when the guest reads a whole store in order to sort it. */
const PAGE = 500;

const orStandIn = <T>(result: T): T => (result === STANDS_IN ? STAND_IN : result);

export function unsupported(what: string): never {
  throw new DefinitionError(`A pushed extension cannot use ${what}. Deploy it with the bot instead.`);
}

export function stepsOf(pass: GuestPass): Steps {
  return {
    async once<T>(name: string, work: () => T | Promise<T>, options = {}): Promise<T> {
      const checked = async (): Promise<T> => {
        const value = await work();
        if (value !== undefined) checkPlain(value, `The result of ctx.once("${name}")`);
        return value;
      };
      return orStandIn(await pass.call<T>("once", name, pass.lend(checked), { standIn: STANDS_IN, ...options }));
    },
    rounds: (name, first, round) => pass.call("rounds", name, JSON.stringify(first), pass.lend(round)),
    stop: (reason) => pass.call("stop", reason),
    memo: () => unsupported("that step"),
    now: () => pass.invocation.now("now"),
    random: () => pass.invocation.random("ctx"),
    refuse: (error) => pass.call("refuse", pass.errors.send(error)),
    // These steps are taken only by parts of edgecog that run in the scope, such as the command pipeline and loops.
    decide: () => unsupported("that step"),
    prepare: () => unsupported("that step"),
    resume: () => unsupported("that step"),
    recover() {},
  };
}

function entry<Methods>(service: Service<Methods>, methods: NoInfer<Methods>): [Service<unknown>, unknown] {
  return [service, methods];
}

/**
 * Reads all of a store's values, and returns them with their ranking. If a store has an `upgrade` function, the guest
 * does the sorting, because the scope cannot call that function inside a step.
 */
async function readRanking(
  pass: GuestPass,
  { scope, store }: Pick<Slot, "scope" | "store">,
  order: Omit<EntriesQuery, "limit">,
): Promise<{ ranking: Ranking; values: Map<string, string> }> {
  const [ranking, values] = [new Ranking(store, order), new Map<string, string>()];
  for (let page: [string, string][] | undefined; !page || page.length === PAGE; ) {
    page = await pass.call<[string, string][]>(
      "entries",
      { scope, store },
      { sort: "id", limit: PAGE, after: page?.at(-1)?.[0] },
    );
    for (const [id, json] of page) values.set(id, json);
  }
  for (const [id, json] of values) ranking.add(id, json);
  return { ranking, values };
}

export function servicesOf(pass: GuestPass, host: Host, { listeners }: Extension): Map<Service<unknown>, unknown> {
  return new Map([
    entry(STORES, {
      read: (slot) => pass.call("read", slot),
      write(slot, intent, change) {
        if (change.length === 0) return pass.call("set", slot, intent, change(null));
        // `change` may be called several times, and must see the same time and the same random values each time.
        const from = pass.invocation;
        const still = { invoke: from.id, seed: from.uuid(), now: from.now("clock"), isLive: false };
        const apply = (seen: string | null): string | null => new FunctionCall(pass, still).enter(() => change(seen));
        return pass.call("update", slot, intent, pass.lend(apply));
      },
      async entries(scope, store, query) {
        if (!isUpgraded(store, query)) return pass.call("entries", { scope, store }, query);
        const { ranking, values } = await readRanking(pass, { scope, store }, query);
        return ranking
          .ids(query.after)
          .slice(0, query.limit)
          .map((id) => [id, values.get(id) as string]);
      },
      async rank(slot, order) {
        if (!isUpgraded(slot.store, order)) return pass.call("rank", slot, order);
        return (await readRanking(pass, slot, order)).ranking.placeOf(slot.id);
      },
      writeMany: (store, pairs) => pass.call("setMany", store, pairs),
    }),
    entry(WAITS, {
      sleep: (ms) => pass.call("sleep", ms),
      waitFor: (target, ms, filter) => pass.call("waitFor", target, ms, pass.lend(filter)),
      listeningSince: () => unsupported("that"),
    }),
    entry(LOCKS, async <T>(key: string, work: () => T | Promise<T>, home?: ScopeName): Promise<T> => {
      let result: T | undefined;
      const keep = async (): Promise<void> => {
        result = await work();
      };
      await pass.call("lock", key, pass.lend(keep), home);
      return result as T;
    }),
    entry(INTERACTIONS, {
      responder: (interaction, ephemeral) =>
        new GuestResponder(pass, host.link, interaction, ephemeral) as unknown as Responder,
      redirect: (scope, messageId, ms) => pass.call("redirect", scope, messageId, ms),
      contextOf: (interaction) => new ComponentContext(host, interaction),
      exchange: () => unsupported("that"),
      act: () => unsupported("that"),
      offer: () => unsupported("that"),
    }),
    entry(LISTENERS, {
      switch: (listener, on) => pass.call("switch", listeners.indexOf(listener), on),
      watch: (listener, where) => pass.call("watch", listeners.indexOf(listener), JSON.stringify(where)),
      emit: (event, payload) => pass.call("emit", event.slice("event:".length), JSON.stringify(payload)),
    }),
    entry(PREFIXES, { list: () => pass.call("prefixes"), set: () => unsupported("ctx.setPrefixes") }),
    entry(STOP_COMMAND, () => pass.call("stopCommand")),
    entry(JOBS, {
      schedule: (name, time, data, origin, { key, anonymous, scope }) =>
        pass.call("schedule", name, time, JSON.stringify(data), origin, key, anonymous, scope),
      call: (name, data, origin, scope) =>
        pass.call("callJob", name, JSON.stringify(data), origin, scope).then(orStandIn),
      list: (name, filter, scope) => pass.call("jobs", name, filter, scope),
      cancel: (name, id, userId, scope) => pass.call("cancel", name, id, userId, scope),
    }),
    entry(LOOPS, (scope, name, command) => pass.call("loop", scope, name, command)),
  ]);
}
