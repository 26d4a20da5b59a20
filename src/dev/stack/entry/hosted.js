// Lets the local tools watch the hosted bridge, and meter it, if the bot has one.
import * as bot from "./bot.js";
import { counts, uncounted, watchRows } from "./meter.js";

export const Bridge = Object.values(bot).find((value) => value?.isEdgecogBridge);
const metered = new WeakSet();

if (Bridge) {
  const { wake, alarm } = Bridge.prototype;
  const counted = (method, count) =>
    function (...args) {
      if (this.env.EDGECOG_COUNT_ROWS && !metered.has(this)) watchRows(this.ctx.storage);
      metered.add(this);
      if (!count) return uncounted(() => method.apply(this, args));
      counts[count]++;
      return method.apply(this, args);
    };
  Object.assign(Bridge.prototype, {
    wake: counted(wake, "requests"),
    alarm: counted(alarm, "alarms"),
    inspect: counted(wake),
    evict() {
      this.ctx.abort("It was evicted by a test.");
    },
  });

  // Counts the messages that a WebSocket's listeners receive, because Cloudflare bills a Durable Object for them.
  const { addEventListener } = WebSocket.prototype;
  WebSocket.prototype.addEventListener = function (type, ...rest) {
    if (type === "message") addEventListener.call(this, type, () => counts.socketMessages++);
    return addEventListener.call(this, type, ...rest);
  };
}

const firstShard = (env) => env.BRIDGE.getByName("shard:0");

export const bridgeTools = {
  isHosted: (env) => Boolean(Bridge && env.BRIDGE),
  bridge: (env) =>
    firstShard(env)
      .inspect({ id: 0 })
      .catch(() => [{}]),
  evictBridge: (env) =>
    firstShard(env)
      .evict()
      .catch(() => true),
};
