import { EventEmitter } from "node:events";

const ABNORMAL = 1006;

/** One end of a WebSocket. Frames arrive in the order that they were sent, and the socket is cut if its owner dies. */
export class SocketEnd {
  isOpen = true;
  peer;
  #world;
  #kind;
  #owner;
  #listener;
  /** What has arrived before anyone listens. */
  #early = [];
  /** When the last frame from this end arrives at the other. */
  #arrivesAt = 0;

  /** `kind` says how long a frame takes, as it does for a call. */
  static pair(world, kind) {
    const [one, other] = [new SocketEnd(world, kind), new SocketEnd(world, kind)];
    [one.peer, other.peer] = [other, one];
    return [one, other];
  }

  constructor(world, kind) {
    this.#world = world;
    this.#kind = kind;
  }

  /** From now on, `listener.message` and `listener.closed` are called in turns of `owner`. */
  listen(owner, listener) {
    this.#owner = owner;
    this.#listener = listener;
    owner.busy++;
    owner.onDeath.add(this.cut);
    for (const deliver of this.#early.splice(0)) this.#receive(deliver);
  }

  send(text) {
    if (this.isOpen) this.#world.scheduler.actor.send(() => this.#carry((listener) => listener.message(text)));
  }

  close(code = 1005) {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.#world.scheduler.actor.send(() => this.#end(code));
  }

  /** Ends the socket with no closing frame, as a dead process or a failing network does. */
  cut = () => {
    this.isOpen = false;
    this.#end(ABNORMAL);
  };

  #end(code) {
    this.#carry(() => this.peer.#closed(code));
    this.#receive(() => this.#closed(code));
  }

  #closed(code) {
    const listener = this.#listener;
    this.isOpen = false;
    if (!this.#owner.onDeath.delete(this.cut)) return;
    this.#owner.busy--;
    this.#listener = { message() {} };
    listener.closed(code);
  }

  #carry(deliver) {
    const { scheduler, network } = this.#world;
    this.#arrivesAt = Math.max(this.#arrivesAt, Date.now() + network.latency(this.#kind));
    scheduler.after(this.#arrivesAt - Date.now(), scheduler.outside, () => this.peer.#receive(deliver));
  }

  #receive(deliver) {
    if (this.#owner) this.#world.scheduler.after(0, this.#owner, () => deliver(this.#listener));
    else this.#early.push(deliver);
  }
}

/** Gives an end the methods of the `ws` package's socket, which the local Discord's gateway serves. */
export function asWsSocket(end, owner) {
  const socket = new EventEmitter();
  end.listen(owner, {
    message: (text) => socket.emit("message", Buffer.from(text)),
    closed: (code) => socket.emit("close", code),
  });
  return Object.assign(socket, {
    send: (text) => end.send(text),
    close: (code) => end.close(code),
    terminate: end.cut,
  });
}

/** Returns the WebSocket classes of one Workers isolate. Each isolate has its own, because code can patch them. */
export function workersSockets(world) {
  class WebSocket {
    static OPEN = 1;
    #listeners = [];

    /** `target` is an address to connect to, or the end of a socket that is open already. */
    constructor(target) {
      this.end = target instanceof SocketEnd ? target : world.connect(target);
      if (this.end !== target) this.accept();
    }

    get readyState() {
      return this.end.isOpen ? WebSocket.OPEN : 3;
    }

    accept() {
      const emit = (type, event) => {
        for (const [wanted, listener] of this.#listeners) if (wanted === type) listener(event);
      };
      this.end.listen(world.scheduler.actor, {
        message: (data) => emit("message", { data }),
        closed: (code) => emit("close", { code }),
      });
    }

    addEventListener(type, listener) {
      this.#listeners.push([type, listener]);
    }

    send(text) {
      this.end.send(text);
    }

    close(code) {
      this.end.close(code);
    }

    serializeAttachment(value) {
      this.end.attachment = value;
    }

    deserializeAttachment() {
      return this.end.attachment ?? null;
    }
  }

  class WebSocketPair {
    constructor() {
      [this[0], this[1]] = SocketEnd.pair(world, "rpc").map((end) => new WebSocket(end));
    }
  }

  class WebSocketRequestResponsePair {
    constructor(request, response) {
      Object.assign(this, { request, response });
    }
  }

  return { WebSocket, WebSocketPair, WebSocketRequestResponsePair };
}
