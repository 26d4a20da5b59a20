import { AsyncLocalStorage } from "node:async_hooks";
import { EventEmitter } from "node:events";
import { format } from "node:util";
import { copyInto, createRealm, load } from "./realm.ts";
import { workersSockets } from "./sockets.ts";

class DurableObject {
  constructor(ctx, env) {
    Object.assign(this, { ctx, env });
  }
}

/** Node's `Response` refuses the status 101, with which a Worker hands over a socket. */
class WorkersResponse extends Response {
  static [Symbol.hasInstance] = (value) => value instanceof Response;

  constructor(body, init) {
    super(body, init?.webSocket ? undefined : init);
    if (init?.webSocket)
      Object.defineProperties(this, { status: { value: 101 }, webSocket: { value: init.webSocket } });
  }
}

/** One V8 isolate with a version of the Worker loaded. The Worker's requests and several Durable Objects can share it. */
export class Isolate {
  /** The invocations of the Worker that are under way. */
  invocations = new Set();
  #world;

  /** A `version` has its compiled `modules`, the name of the `main` one, its `bindings` and any further `globals`. */
  constructor(world, version) {
    this.#world = world;
    this.version = version;
    const levels = ["debug", "log", "info", "warn", "error"];
    const writer = (level) => [level, (...parts) => world.log("worker", level, format(...parts))];
    this.realm = createRealm(world, {
      ...workersSockets(world),
      Request,
      Response: WorkersResponse,
      fetch: async (input, init) => this.#adopt(await world.network.fetch(input, init)),
      console: Object.fromEntries(levels.map(writer)),
      navigator: { userAgent: "Cloudflare-Workers" },
    });
    for (const key of Reflect.ownKeys(version.globals ?? {})) this.realm[key] = version.globals[key];
    const namespaces = Object.entries(version.classes).map(([name, className]) => [name, this.#namespace(className)]);
    this.env = Object.assign(copyInto(this.realm, version.bindings), Object.fromEntries(namespaces));
    const builtIn = {
      "cloudflare:workers": { DurableObject, env: this.env },
      "node:async_hooks": { AsyncLocalStorage },
      "node:events": { EventEmitter },
    };
    this.exports = load(this.realm, { ...builtIn, ...version.modules }, version.main);
  }

  #namespace(className) {
    return {
      getByName: (name, options) => this.#stub(className, name, true, options),
      idFromName: (name) => name,
      idFromString: (id) => id,
      get: (id) => this.#stub(className, id, false),
    };
  }

  #stub(className, name, isByName, { locationHint } = {}) {
    const { network, cloudflare } = this.#world;
    const reach = () => cloudflare.object(className, name, locationHint).wake(isByName);
    const fetch = async (request) => {
      const answer = ({ handler }) => handler.fetch(request);
      return this.#adopt(await network.call({ kind: "rpc", to: name, what: "fetch", reach, answer }));
    };
    const methodOf = (what) => (instance) => {
      const { handler } = instance;
      if (typeof handler[what] === "function") return handler[what].bind(handler);
      throw new TypeError(`The RPC receiver does not implement the method "${what}".`);
    };
    const remote =
      (what) =>
      (...args) =>
        // A call between scopes is known by the method that it relays.
        network.invoke({ to: name, what: what === "relay" ? args[1] : what, reach, method: methodOf(what) }, args);
    return new Proxy({ fetch }, { get: (own, what) => own[what] ?? (what === "then" ? undefined : remote(what)) });
  }

  /** Makes a response from elsewhere give this realm's own objects and sockets. */
  #adopt(response) {
    const { realm } = this;
    if (response.webSocket)
      return new WorkersResponse(null, { webSocket: new realm.WebSocket(response.webSocket.end) });
    return Object.assign(response, { json: async () => realm.JSON.parse(await response.text()) });
  }
}
