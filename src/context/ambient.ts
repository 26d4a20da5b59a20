/// <reference path="./async-hooks.d.ts" />
// biome-ignore lint/correctness/noNodejsModules: workerd has it built in.
import { AsyncLocalStorage } from "node:async_hooks";

/** Time and chance, as one run sees them. Each `source` is a sequence of its own. */
export interface World {
  now(source: string): number;
  random(source: string): number;
  uuid(): string;
}

/** Where in a run the calling code is. */
export interface Frame {
  run: { hasRaced: boolean; subrequest?<T>(send: () => Promise<T>): Promise<T> };
  /** The step inside which it runs. */
  step?: number;
  /** The step that is being carried out, whether or not it takes steps of its own. */
  performing?: number;
  /** Without one, time and chance are the machine's. */
  world: World | undefined;
  /** The keys of the locks inside which it runs. */
  locks: readonly string[];
}

const frames = new AsyncLocalStorage<Frame | undefined>();

export const currentFrame = (): Frame | undefined => frames.getStore();

export const inFrame = <T>(frame: Frame | undefined, work: () => T): T => frames.run(frame, work);

/** Returns a function that does `work` in the present async context, whichever run's code calls that function. */
export const keepingContext = (work: () => void): (() => void) => AsyncLocalStorage.bind(work);

/** For work whose readings of the clock and draws must be neither recorded nor replayed, such as a time-out's. */
export function unrecorded<T>(work: () => T): T {
  const frame = currentFrame();
  return frame ? inFrame({ ...frame, world: undefined }, work) : work();
}

/** The source that `Date` reads. Unlike the others, it does not move when a test skips ahead. */
export const MACHINE_CLOCK = "Date";

/** `Date.now` as it is outside a handler. */
export const machineTime = Date.now;

/** Inside a handler, the globals for time and chance answer from its run's world. Anywhere else they are as before. */
function routeGlobals(): void {
  const { random } = Math;
  const uuid = crypto.randomUUID.bind(crypto);
  Date.now = () => currentFrame()?.world?.now(MACHINE_CLOCK) ?? machineTime();
  Math.random = () => currentFrame()?.world?.random("Math") ?? random();
  crypto.randomUUID = () => (currentFrame()?.world?.uuid() ?? uuid()) as ReturnType<typeof uuid>;
  globalThis.Date = Date.prototype.constructor = new Proxy(Date, {
    construct: (Native, args, target) => Reflect.construct(Native, args.length > 0 ? args : [Native.now()], target),
    apply: (Native) => new Native(Native.now()).toString(),
  });
  const send = fetch;
  // A handler shares its scope's subrequests with every other run there, so a refused request of its own is sent again.
  globalThis.fetch = (input, init) => {
    const frame = currentFrame();
    if (!frame?.world || !frame.run.subrequest || init?.body instanceof ReadableStream) return send(input, init);
    return frame.run.subrequest(async () => send(input instanceof Request && input.body ? input.clone() : input, init));
  };
  // A sleep that lost a race is meant to be left open, and any other is a mistake.
  for (const name of ["race", "any"] as const) {
    Promise[name] = new Proxy(Promise[name], {
      apply(native, self, args) {
        const frame = currentFrame();
        if (frame?.world) frame.run.hasRaced = true;
        return Reflect.apply(native, self, args);
      },
    }) as never;
  }
}

// At load, because libraries keep a reference to `Math.random`. Node loads this module too, to read a bot's definitions.
if (typeof navigator === "object" && navigator.userAgent === "Cloudflare-Workers") routeGlobals();
