import { copyInto } from "./realm.ts";

const lost = (message) => Object.assign(new Error(message), { retryable: true });

/** Carries calls between actors. Every call takes time each way, and calls can overtake each other. */
export class Network {
  /**
   * Is shown each call as it leaves, as `{ kind, from, to, what }`. It may return the call's fate: a further `delay`
   * each way, `fails` with "before" or "after" the callee acts, and the functions `onArrival` and `onAnswer`.
   */
  fateOf = () => undefined;
  /** By origin, the function that says who answers a request, and how. */
  servers = new Map();
  #scheduler;
  #random;
  #latencies;

  /** `latencies` has, for each kind of call, the least and the most milliseconds that it takes one way. */
  constructor(scheduler, random, latencies) {
    this.#scheduler = scheduler;
    this.#random = random;
    this.#latencies = latencies;
  }

  latency(kind) {
    return this.#random.between(...this.#latencies[kind]);
  }

  /**
   * Calls `answer` in a turn of the actor that `reach` returns when the call arrives. The promise settles in a turn of
   * the caller. Both the call and its answer pass their sender's output gate, and the call fails if the callee dies.
   */
  call({ kind, to, what, reach, answer, signal }) {
    const scheduler = this.#scheduler;
    const caller = scheduler.actor;
    const { promise, resolve, reject } = Promise.withResolvers();
    let fate = {};
    const travel = (actor, work) => scheduler.after(this.latency(kind) + (fate.delay ?? 0), actor, work);
    const comeBack = (settle) =>
      travel(caller, () => {
        caller.busy--;
        settle();
      });
    const fail = (error) => comeBack(() => reject(copyInto(caller.realm, error)));
    const serve = (callee) => {
      const died = (reason) => fail(lost(reason));
      const finish = (reply) =>
        callee.send(() => {
          callee.busy--;
          callee.onDeath.delete(died);
          fate.onAnswer?.(callee);
          if (fate.fails === "after") fail(lost("Network connection lost."));
          else reply();
        });
      callee.busy++;
      callee.onDeath.add(died);
      scheduler.after(0, callee, () =>
        new Promise((answered) => answered(answer(callee, caller))).then(
          (value) => finish(() => comeBack(() => resolve(value))),
          (error) => finish(() => fail(error)),
        ),
      );
    };
    const arrive = () => {
      fate.onArrival?.();
      const callee = fate.fails === "before" ? undefined : reach();
      if (callee?.isAlive) serve(callee);
      else fail(lost("Network connection lost."));
    };
    caller.busy++;
    signal?.addEventListener("abort", () => reject(copyInto(caller.realm, new Error("The operation was aborted."))));
    caller.send(() => {
      fate = this.fateOf({ kind, from: caller, to, what }) ?? {};
      travel(scheduler.outside, arrive);
    });
    return promise;
  }

  /** Calls a method of another actor. The arguments and the result are copied, and a function among them calls back. */
  invoke({ to, what, reach, method }, args) {
    const { realm } = this.#scheduler.actor;
    const sent = copyInto(realm, args, (callback) => callback);
    const answer = async (callee, caller) => {
      const stubOf =
        (callback) =>
        (...given) =>
          this.invoke({ to: caller.name, what: "callback", reach: () => caller, method: () => callback }, given);
      return copyInto(realm, await method(callee)(...copyInto(callee.realm, sent, stubOf)));
    };
    return this.call({ kind: "rpc", to, what, reach, answer });
  }

  /** This is `fetch` for any actor. A request to an origin that nothing serves goes to the server of "*". */
  fetch = async (input, { signal, ...init } = {}) => {
    const request = new Request(input, init);
    if (init.body?.length) request.headers.set("content-length", Buffer.byteLength(init.body));
    const { origin, pathname } = new URL(request.url);
    const server = this.servers.get(origin) ?? this.servers.get("*");
    return this.call({ ...server(request), what: `${request.method} ${pathname}`, signal });
  };
}
