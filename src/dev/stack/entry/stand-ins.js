// Puts a test's own objects in the place of bindings, before the bot loads. Each call of theirs is made in Node.
import { env } from "cloudflare:workers";
import { decode, encode } from "./wire.js";

function refuseFunction() {
  throw new Error("A function cannot be passed to a stand-in of `bindings`. Pass plain data, bytes or a Request.");
}

/** Each call is async, so the methods of its result can be called before it is awaited, as in `DB.prepare(sql).first()`. */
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

/** A binding to something that is not running here. */
const absent = (message) =>
  new Proxy(
    {},
    { get: (_, name) => (name === "then" ? undefined : () => chainable(Promise.reject(new Error(message)))) },
  );

for (const [name, message] of Object.entries(env.EDGECOG_ABSENT ?? {})) env[name] = absent(message);
if (env.EDGECOG_STAND_INS) Object.assign(env, decode(env.EDGECOG_STAND_INS, borrow));
