// Puts the test kit on the simulator. A test then scripts a bot as it does on workerd, and its timers cost no real time.
import { basename } from "node:path";
import { LocalDiscord } from "../../src/dev/discord/index.ts";
import { LocalWorker } from "../../src/dev/stack/local-worker.ts";
import { NodeBridgeProcess } from "./world/node-bridge.ts";
import { compile } from "./world/realm.ts";
import { DISCORD_URL, WORKER_URL } from "./world/world.ts";

/** Each module's compiled code, by its source. */
const compiled = new Map();

function compileOnce({ path, contents }) {
  if (!compiled.has(contents)) compiled.set(contents, compile(basename(path), contents));
  return [`./${basename(path)}`, compiled.get(contents)];
}

/** Has the simulated Cloudflare run what these options describe, and returns the part of Miniflare that tests use. */
function deploy(world, { modules, bindings, serviceBindings, durableObjects }) {
  const { cloudflare } = world;
  const classes = Object.entries(durableObjects).map(([name, { className }]) => [name, className]);
  // The kit's binding for requests to other hosts becomes the network's server for all other origins.
  world.serve("*", "outside", serviceBindings.EDGECOG_OUTSIDE);
  cloudflare.deploy({
    main: "./main.js",
    modules: { ...Object.fromEntries(modules.map(compileOnce)), "workerd:unsafe": {} },
    classes: Object.fromEntries(classes),
    bindings,
  });
  return {
    ready: Promise.resolve(new URL(WORKER_URL)),
    dispose: () => world.scheduler.sleep(0).then(() => cloudflare.halt()),
    listDurableObjectIds: async (className) =>
      [...cloudflare.objects.values()].flatMap((object) => (object.className === className ? object.name : [])),
    unsafeGetDurableObjectStorage: async (_worker, className, { name }) => ({
      exec: async (sql) =>
        cloudflare
          .object(className, name)
          .storage.peek(sql)
          .map((row) => ({ ...row })),
    }),
  };
}

/** Returns the parts from which a stack is made, each living in `world`. */
export function machineIn(world) {
  class Discord extends LocalDiscord {
    get apiUrl() {
      return `${DISCORD_URL}/api`;
    }

    async listen() {
      world.serveDiscord(this);
      return this;
    }
  }

  class Worker extends LocalWorker {
    launch(options) {
      world.log = (_source, level, message) => options.handleStructuredLogs({ level, message });
      return deploy(world, options);
    }

    async cron() {
      await world.cloudflare.tick();
    }
  }

  class Bridge extends NodeBridgeProcess {
    constructor(settings, onLog) {
      super(world, settings, onLog);
    }
  }

  return { Discord, Worker, BridgeHere: Bridge, BridgeProcess: Bridge };
}
