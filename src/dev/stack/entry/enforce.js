// Enforces the limits in plan.js, which workerd does not. The local Worker and the simulator both load this module.
import { AsyncLocalStorage } from "node:async_hooks";
import { watchRows } from "./meter.js";
import { Invocation } from "./plan.js";

/**
 * The name under which a call of a Durable Object carries its depth in the chain of calls, in an extra last argument or
 * in a header.
 */
const DEPTH = "x-edgecog-depth";
/**
 * The handlers of a Durable Object that Cloudflare itself calls, each with the number of requests that one call is
 * billed as.
 */
const EVENTS = { alarm: 1, webSocketMessage: 1 / 20, webSocketClose: 0, webSocketError: 0 };
const ATTACHMENT = /^https:\/\/(?:cdn\.discordapp\.com|media\.discordapp\.net|cdn\.discord\.invalid)\/attachments\//;
const NO_ATTACHMENTS =
  "Discord's CDN answers a Worker with 403 for an ordinary attachment. Pass the attachment's address on, forward its message, or take the file as an option of a slash command.";

/**
 * Holds the owner of the running code, which is either an invocation of the Worker or a Durable Object. Cloudflare
 * counts all that an object does towards its newest `invocation`, whichever call began that work.
 */
const running = new AsyncLocalStorage();

// Replaces `fetch` with one that counts subrequests and can refuse them. This module is loaded before the bot, so that
// the bot's own wrappers of `fetch` see a refusal, as they do on Cloudflare.
const direct = globalThis.fetch;
globalThis.fetch = (input, init) => (running.getStore() ? guardedFetch(input, init) : direct(input, init));

async function guardedFetch(input, init) {
  running.getStore().invocation.spend("fetches");
  if (!ATTACHMENT.test(input.url ?? input)) return direct(input, init);
  console.error(JSON.stringify({ level: "error", event: "plan-refusal", error: { message: NO_ATTACHMENTS } }));
  return new Response(NO_ATTACHMENTS, { status: 403 });
}

/** Applies one account's plan to the code of one isolate. */
export class Enforcer {
  #account;
  #objects = new WeakMap();
  #namespaces = new WeakSet();

  constructor(account) {
    this.#account = account;
    this.#guardSockets();
  }

  /**
   * Returns the Worker's handlers, wrapped so that each call begins an invocation and counts as a request. Once the
   * day's requests are used up, calls are refused.
   */
  guardWorker(worker) {
    const invoke = (name, event, env, ctx) => {
      this.#account.require("workerRequests");
      this.#account.spend("workerRequests");
      this.#guardBindings(env);
      return running.run({ invocation: new Invocation(this.#account.limits, 1) }, () => worker[name](event, env, ctx));
    };
    return {
      ...worker,
      scheduled: (...args) => invoke("scheduled", ...args),
      fetch: (...args) =>
        this.#account.isUsedUp("workerRequests") ? refusalPage(() => invoke("fetch")) : invoke("fetch", ...args),
    };
  }

  /**
   * Wraps each method of a Durable Object's class, by changing the class itself, so that a call begins an invocation.
   * Returns a class that also applies the limits to the constructor. If the constructor does any work, export that
   * class instead of the original.
   */
  guardClass(Class) {
    const { prototype } = Class;
    const enforcer = this;
    for (const name of methodsOf(prototype)) {
      const method = prototype[name];
      prototype[name] = function (...args) {
        return enforcer.#inObject(this.ctx, this.env, (object) => {
          enforcer.#beginInvocation(object, name, args);
          return method.apply(this, args);
        });
      };
    }
    const construct = (_, args, target) => this.#inObject(...args, () => Reflect.construct(Class, args, target));
    return new Proxy(Class, { construct });
  }

  /**
   * Runs `work` so that its subrequests count towards the Durable Object that has this `state`. The first call for an
   * object also starts counting its rows.
   */
  #inObject(state, env, work) {
    let object = this.#objects.get(state);
    if (!object) {
      object = { id: String(state.id), sockets: new Set(), invocation: new Invocation(this.#account.limits, 1) };
      this.#objects.set(state, object);
      this.#account.awake.delete(object.id);
      this.#guardBindings(env);
      watchRows(state.storage, this.#account);
    }
    return running.run(object, work, object);
  }

  /**
   * Begins a new invocation of `object` for a call of its method `name`, and counts the request. Throws if an allowance
   * is used up or the chain of calls is too deep. Does nothing for a call from the object itself or from the local
   * tools, which carries no depth.
   */
  #beginInvocation(object, name, args) {
    const account = this.#account;
    const depth = name in EVENTS ? 1 : takeDepth(name, args);
    if (!depth) return;
    for (const allowance of ["requests", "duration"]) account.require(allowance);
    object.invocation = new Invocation(account.limits, depth);
    account.spend("requests", EVENTS[name] ?? 1);
  }

  #guardBindings({ SCOPE, BRIDGE }) {
    for (const namespace of [SCOPE, BRIDGE]) {
      if (!namespace || this.#namespaces.has(namespace)) continue;
      this.#namespaces.add(namespace);
      for (const name of ["get", "getByName"]) {
        const get = namespace[name].bind(namespace);
        namespace[name] = (...args) => guardStub(get(...args));
      }
    }
  }

  /**
   * Counts each socket that a Durable Object opens as a subrequest, and as keeping that object awake. The listeners
   * that the object adds to such a socket run as that object's code.
   */
  #guardSockets() {
    const { awake } = this.#account;
    const { addEventListener } = WebSocket.prototype;
    WebSocket.prototype.addEventListener = function (type, listener, ...rest) {
      const owner = running.getStore();
      const asOwner = (event) => running.run(owner, () => listener.call(this, event));
      return addEventListener.call(this, type, owner?.sockets?.has(this) ? asOwner : listener, ...rest);
    };
    globalThis.WebSocket = new Proxy(WebSocket, {
      construct(Class, args) {
        const owner = running.getStore();
        // The simulator makes its accepted sockets with this class too, and gives them no address.
        if (!owner?.sockets || typeof args[0] !== "string") return new Class(...args);
        owner.invocation.spend("fetches");
        const socket = new Class(...args);
        const closed = () => owner.sockets.delete(socket) && owner.sockets.size === 0 && awake.delete(owner.id);
        for (const type of ["close", "error"]) socket.addEventListener(type, closed);
        owner.sockets.add(socket);
        awake.add(owner.id);
        return socket;
      },
    });
  }
}

/**
 * Calls `refuse`, which throws because the Worker has used up its daily requests, and returns the error as a 429 that
 * imitates Cloudflare's page.
 */
function refusalPage(refuse) {
  try {
    return refuse();
  } catch ({ message }) {
    return new Response(message, { status: 429 });
  }
}

function methodsOf(prototype) {
  const names = new Set();
  for (let level = prototype; Object.getPrototypeOf(level); level = Object.getPrototypeOf(level))
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(level)))
      if (typeof value === "function" && name !== "constructor") names.add(name);
  return names;
}

function guardStub(stub) {
  const call = async (name, args) => {
    const invocation = running.getStore()?.invocation;
    if (!invocation) return stub[name](...args);
    invocation.spend("calls");
    const depth = invocation.depth + 1;
    if (name !== "fetch") return stub[name](...args, { [DEPTH]: depth });
    const request = new Request(...args);
    request.headers.set(DEPTH, depth);
    return stub.fetch(request);
  };
  return new Proxy({}, { get: (_, name) => (name === "then" ? undefined : (...args) => call(name, args)) });
}

/**
 * Removes the depth in the chain of calls that `guardStub` has added to a call's arguments, and returns it. Returns 0
 * or `undefined` if the call has none.
 */
function takeDepth(name, args) {
  if (name !== "fetch") return args.at(-1)?.[DEPTH] && args.pop()[DEPTH];
  args[0] = new Request(args[0]);
  const depth = Number(args[0].headers.get(DEPTH));
  args[0].headers.delete(DEPTH);
  return depth;
}
