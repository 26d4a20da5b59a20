// A realm is a fresh `node:vm` context with the globals that workerd and Node share. Nothing in it outlives a crash.
import vm from "node:vm";
import { esbuild } from "../../../src/dev/build/toolchain.ts";
import { subtle } from "./web-crypto.ts";

/** These classes are shared with this process, so that their instances pass `instanceof` on both sides. */
const SHARED = {
  ...{ ArrayBuffer, Uint8Array, DataView, TextEncoder, TextDecoder, URL, URLSearchParams, Headers, FormData, Blob },
  ...{ File, ReadableStream, AbortController, Event, EventTarget, DOMException, atob, btoa, queueMicrotask },
};

/** This function is run inside each realm, so it must use nothing from this module. */
function prepareRealm(now, random) {
  Math.random = random;
  Date.now = now;
  globalThis.Date = new Proxy(Date, {
    construct: (Native, args, target) => Reflect.construct(Native, args.length > 0 ? args : [now()], target),
  });
  const copy = (value, stubOf) => {
    if (typeof value === "function" && stubOf) return stubOf(value);
    if (typeof value === "function") throw new DOMException("A function could not be cloned.", "DataCloneError");
    if (typeof value !== "object" || value === null) return value;
    if (Array.isArray(value)) return Array.from(value, (item) => copy(item, stubOf));
    if (value instanceof ArrayBuffer || value instanceof Uint8Array) return value.slice();
    const kind = Object.prototype.toString.call(value).slice(8, -1);
    if (kind === "Date") return new Date(value.getTime());
    if (kind === "Map" || kind === "Set") return new globalThis[kind](copy([...value], stubOf));
    const made = kind === "Error" ? new Error(value.message) : {};
    for (const key of Object.keys(value)) made[key] = copy(value[key], stubOf);
    return made;
  };
  globalThis.structuredClone = (value) => copy(value);
  return copy;
}
const PREPARE = new vm.Script(`(${prepareRealm})`);

/** For each realm, the function that copies a value into it. */
const copiers = new WeakMap();

/** Copies a value into a realm, as a call between two isolates does. `stubOf` gives what stands in for a function. */
export function copyInto(realm, value, stubOf) {
  return copiers.get(realm)?.(value, stubOf) ?? value;
}

export function createRealm({ scheduler, entropy }, globals) {
  const realm = vm.createContext(vm.constants.DONT_CONTEXTIFY);
  const { setTimeout, setInterval, clearTimeout } = scheduler;
  const timeout = (ms) => {
    const controller = new AbortController();
    setTimeout(() => controller.abort(new DOMException("The operation timed out.", "TimeoutError")), ms);
    return controller.signal;
  };
  const getRandomValues = (array) => {
    new Uint8Array(array.buffer, array.byteOffset).set(entropy.bytes(array.byteLength));
    return array;
  };
  Object.assign(realm, SHARED, globals, {
    setTimeout,
    clearTimeout,
    setInterval,
    clearInterval: clearTimeout,
    performance: { timeOrigin: 0, now: () => Date.now() },
    AbortSignal: { timeout, any: (signals) => AbortSignal.any(signals) },
    crypto: { subtle: { ...subtle }, getRandomValues, randomUUID: () => entropy.uuid() },
  });
  copiers.set(realm, PREPARE.runInContext(realm)(Date.now, entropy.next));
  return realm;
}

/** Compiles an ES module once, so that any number of realms can load it. */
export function compile(filename, source) {
  const { code } = esbuild.transformSync(source, { format: "cjs", supported: { "dynamic-import": false } });
  return new vm.Script(`(function (require, module) { "use strict"; ${code}\n})`, { filename });
}

/** Evaluates the module `name` in a realm, and returns its exports. A module is compiled code, or else its exports. */
export function load(realm, modules, name) {
  const loaded = new Map();
  const require = (wanted) => {
    const found = modules[wanted];
    if (!found) throw new Error(`The simulator has no module "${wanted}".`);
    if (!(found instanceof vm.Script)) return found;
    if (!loaded.has(wanted)) {
      loaded.set(wanted, { exports: {} });
      found.runInContext(realm)(require, loaded.get(wanted));
    }
    return loaded.get(wanted).exports;
  };
  return require(name);
}
