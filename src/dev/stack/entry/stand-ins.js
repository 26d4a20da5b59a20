// Replaces bindings with a test's own objects, before the bot loads. Each call of their methods runs in Node.
import { env } from "cloudflare:workers";
import { decode, encode } from "./wire.js";

function refuseFunction() {
  throw new Error("A function cannot be passed to a stand-in of `bindings`. Pass plain data, bytes or a Request.");
}

/**
 * Wraps a promise so that the bot can call the result's methods before it awaits the result, as in
 * `DB.prepare(sql).first()`. That is needed because every call of a test's stand-in for a binding is asynchronous.
 */
const chainable = (promise) =>
  new Proxy(promise, {
    get(_, name) {
      if (name in promise) return name === "constructor" ? Object : (promise[name].bind?.(promise) ?? promise[name]);
      return typeof name === "symbol"
        ? undefined
        : (...args) => chainable(promise.then((result) => result[name](...args)));
    },
  });

async function call(id, args) {
  const body = JSON.stringify({ id, args: await encode(args, refuseFunction) });
  const answer = await env.EDGECOG_CALLS.fetch("http://stand-ins.invalid/", { method: "POST", body });
  const { value, error } = await answer.json();
  if (error) throw decode(error, borrow);
  return decode(value, borrow);
}

const borrow =
  (id) =>
  (...args) =>
    chainable(call(id, args));

/** Makes a binding to a service that is not running here. Each of its methods rejects with `message`. */
const absent = (message) =>
  new Proxy(
    {},
    { get: (_, name) => (name === "then" ? undefined : () => chainable(Promise.reject(new Error(message)))) },
  );

for (const [name, message] of Object.entries(env.EDGECOG_ABSENT ?? {})) env[name] = absent(message);
if (env.EDGECOG_STAND_INS) Object.assign(env, decode(env.EDGECOG_STAND_INS, borrow));
