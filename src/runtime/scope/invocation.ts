import { OutOfSubrequests } from "../../errors/index.ts";
import type { ScopeName } from "../../protocol/index.ts";
import { within } from "../../values/index.ts";
import { RING_MS } from "./alarm.ts";

/**
 * Once this many scopes' calls have led here, a further call waits for a new invocation. Cloudflare allows 16
 * invocations in a chain of calls, and the Worker and the hosted bridge can come before the scopes.
 */
const MAX_CHAIN = 8;
/** The number of invocations in which a subrequest may be refused before it fails. */
const MAX_TRIES = 50;

/**
 * A scope's newest invocation: the call, request or alarm that has reached it last. Cloudflare counts all that the
 * scope does towards that invocation, and bounds both its subrequests and its depth in a chain of calls. An alarm is a
 * new invocation with no caller. So work that would exceed those bounds rings the alarm, and goes on in the next
 * invocation.
 */
export class Invocation {
  /** The scopes whose calls have led to this invocation, in order. */
  chain: readonly ScopeName[] = [];
  readonly #ringAlarm: () => void;
  #next: PromiseWithResolvers<true> | undefined;

  constructor(ringAlarm: () => void) {
    this.#ringAlarm = ringAlarm;
  }

  began(chain: readonly ScopeName[] = []): void {
    this.chain = chain;
    this.#next?.resolve(true);
    this.#next = undefined;
  }

  /**
   * Calls `send`, which makes one subrequest. If the invocation has no subrequests left, `send` is called again in the
   * next.
   */
  async subrequest<T>(send: () => Promise<T>): Promise<T> {
    for (let tries = 1; ; tries++) {
      try {
        return await send();
      } catch (error) {
        if (!OutOfSubrequests.from(error) || tries === MAX_TRIES || !(await this.#awaitNext())) throw error;
      }
    }
  }

  /**
   * Like `subrequest`, for a call of another scope. To call a scope of the chain would leave that scope two levels
   * deeper each time, until Cloudflare refused its calls. So such a call also waits for the next invocation.
   */
  callScope<T>(name: ScopeName, send: () => Promise<T>): Promise<T> {
    return this.subrequest(async () => {
      while ((this.chain.includes(name) || this.chain.length >= MAX_CHAIN) && (await this.#awaitNext()));
      return send();
    });
  }

  /** Rings the alarm, and waits for the next invocation. Returns false if none has come in time. */
  async #awaitNext(): Promise<boolean> {
    this.#next ??= Promise.withResolvers();
    this.#ringAlarm();
    return (await within(RING_MS, this.#next.promise)) ?? false;
  }
}
