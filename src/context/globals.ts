// Patches the runtime's clocks, random values and timers. Inside a handler they answer from the frame's `world`, so
// that a replay sees the same values. Anywhere else they behave as usual.
import { currentFrame, type TimeAndChance } from "./ambient.ts";

/** The runtime's own `Date.now`, which gives the real time even inside a handler. */
export const machineTime = Date.now;

type Method = (...args: unknown[]) => unknown;

/** Patches a method, if the runtime has it. Inside a handler, `inHandler` is called instead, and may call `native`. */
function route(
  owner: unknown,
  name: string,
  inHandler: (world: TimeAndChance, native: Method, args: unknown[]) => unknown,
): void {
  const method = (owner as Record<string, Method> | undefined)?.[name];
  if (!method) return;
  const apply = (_: Method, self: unknown, args: unknown[]): unknown => {
    const world = currentFrame()?.world;
    return world ? inHandler(world, method.bind(self), args) : method.apply(self, args);
  };
  Object.defineProperty(owner, name, { value: new Proxy(method, { apply }), configurable: true, writable: true });
}

function routeClocks(): void {
  route(Date, "now", (world) => world.now("Date"));
  globalThis.Date = Date.prototype.constructor = new Proxy(Date, {
    construct: (Native, args, target) => Reflect.construct(Native, args.length > 0 ? args : [Native.now()], target),
    apply: (Native) => new Native(Native.now()).toString(),
  });
  route(performance, "now", (world) => world.now("performance") - performance.timeOrigin);
  route(performance, "mark", (_, native, [name, options]) =>
    native(name, { startTime: performance.now(), ...Object(options) }),
  );

  // Without a date, `Intl.DateTimeFormat` reads the clock itself. Its `format` is a getter, which `route` cannot patch.
  const { prototype } = Intl.DateTimeFormat;
  const format = Object.getOwnPropertyDescriptor(prototype, "format")?.get as () => Method;
  route(prototype, "formatToParts", (_, native, [date = Date.now()]) => native(date));
  Object.defineProperty(prototype, "format", {
    get() {
      const native = format.call(this);
      return (date = Date.now()) => native(date);
    },
  });

  const temporal = Reflect.get(globalThis, "Temporal");
  const instant = (): { toZonedDateTimeISO(zone: unknown): Record<string, Method> } =>
    temporal.Instant.fromEpochMilliseconds(Date.now());
  const zoned = (zone = temporal.Now.timeZoneId()): Record<string, Method> => instant().toZonedDateTimeISO(zone);
  route(temporal?.Now, "instant", instant);
  route(temporal?.Now, "zonedDateTimeISO", (_, __, [zone]) => zoned(zone));
  for (const kind of ["DateTime", "Date", "Time"])
    route(temporal?.Now, `plain${kind}ISO`, (_, __, [zone]) => zoned(zone)[`toPlain${kind}`]?.());
}

function routeChance(): void {
  route(Math, "random", (world) => world.random("Math"));
  route(crypto, "randomUUID", (world) => world.uuid());
  route(crypto, "getRandomValues", (world, native, args) => {
    const view = native(...args) as ArrayBufferView;
    world.fill?.(new Uint8Array(view.buffer, view.byteOffset, view.byteLength));
    return view;
  });
}

function routeTimers(): void {
  const stop = clearTimeout.bind(globalThis) as Method;
  for (const name of ["setTimeout", "setInterval"]) {
    route(globalThis, name, (world, native, [callback, ms, ...args]) => {
      if (!world.setTimer || typeof callback !== "function") return native(callback, ms, ...args);
      return world.setTimer({
        callback: () => callback(...args),
        ms: Number(ms) || 0,
        repeats: name === "setInterval",
        start: (fire) => native(fire, ms),
        stop,
      });
    });
  }
  for (const name of ["clearTimeout", "clearInterval"]) {
    route(globalThis, name, (_, native, [id]) => {
      currentFrame()?.run.timers?.cleared(id);
      return native(id);
    });
  }
  route(AbortSignal, "timeout", (world, native, [ms]) => {
    if (!world.setTimer) return native(ms);
    const controller = new AbortController();
    const reason = new DOMException("The operation was aborted due to timeout", "TimeoutError");
    setTimeout(() => controller.abort(reason), ms as number);
    return controller.signal;
  });
  route(Reflect.get(globalThis, "scheduler"), "wait", (_, native, [ms, options]) =>
    options ? native(ms, options) : new Promise((resolve) => setTimeout(resolve, ms as number)),
  );
}

/** Describes a request for a warning. Only its host is safe to log. */
export const fetchFrom = (url: string): string => `a fetch from ${URL.parse(url)?.host}`;

/**
 * Patches `fetch` and `crypto.subtle.generateKey` to tell the run when a handler calls them outside a step. Their
 * results are not recorded, so a replay makes the call again, and can only warn of that.
 */
function watchOutsideWork(): void {
  const send = fetch;
  globalThis.fetch = (input, init) => {
    const { run, world } = currentFrame() ?? {};
    world?.noteOutside?.(fetchFrom((input as Request)?.url ?? input));
    if (!run?.subrequest || init?.body instanceof ReadableStream) return send(input, init);
    // All the runs of a scope share its limit on subrequests, so a `fetch` that Cloudflare refuses is sent again.
    return run.subrequest(async () => send(input instanceof Request && input.body ? input.clone() : input, init));
  };
  route(crypto.subtle, "generateKey", (world, native, args) => {
    world.noteOutside?.("crypto.subtle.generateKey");
    return native(...args);
  });
}

function watchRaces(): void {
  for (const name of ["race", "any"]) {
    route(Promise, name, (_, native, [given]) => {
      const frame = currentFrame();
      if (frame?.step !== undefined || !(Symbol.iterator in Object(given))) return native(given);
      const rivals = [...(given as Iterable<unknown>)];
      const outcome = native(rivals) as Promise<unknown>;
      frame?.run.races.enter(rivals, outcome);
      return outcome;
    });
  }
}

// The patches are installed at load, because libraries keep a reference to `Math.random`. Node also loads this module,
// to read a bot's definitions, and is left unpatched.
if (typeof navigator === "object" && navigator.userAgent === "Cloudflare-Workers")
  for (const install of [routeClocks, routeChance, routeTimers, watchOutsideWork, watchRaces]) install();
