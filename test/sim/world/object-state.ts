// The `DurableObjectState` that an instance's code is given. It has the methods that edgecog uses, and no others.

/** `instance` is the actor, and `object` the Durable Object that it is an instance of. */
export function stateOf(instance, object, id) {
  const { realm } = instance;
  return {
    id,
    storage: storageOf(instance, object),
    waitUntil(work) {
      instance.busy++;
      const ended = () => instance.busy--;
      work.then(ended, ended);
    },
    abort(reason) {
      object.reset(reason, false);
      throw new realm.Error(reason);
    },
    acceptWebSocket: (socket, tags = []) => object.acceptSocket(socket.end, tags),
    getWebSockets: (tag) =>
      [...object.sockets].flatMap(([end, tags]) => (!tag || tags.includes(tag) ? new realm.WebSocket(end) : [])),
    setWebSocketAutoResponse(pair) {
      object.autoResponse = pair;
    },
  };
}

/** A read resolves in the turn that asked for it. That is the input gate: no other event can come in between. */
function storageOf(instance, object) {
  const { realm } = instance;
  const open = () => {
    if (instance.isAlive) return object.storage;
    throw new realm.Error("This Durable Object has been reset.");
  };
  const exec = (sql, ...values) => {
    try {
      return cursorOf(open().exec(sql, values));
    } catch (error) {
      throw error.code === "ERR_SQLITE_ERROR" ? new realm.Error(`${error.message}: SQLITE_ERROR`) : error;
    }
  };
  return {
    sql: { exec },
    kv: {
      get(key) {
        const [row] = exec("SELECT value FROM _cf_KV WHERE key = ?", key);
        return row && realm.JSON.parse(row.value);
      },
      put: (key, value) => void exec("INSERT OR REPLACE INTO _cf_KV VALUES (?, ?)", key, JSON.stringify(value)),
    },
    transactionSync: (work) => open().transaction(work),
    sync: () => new Promise((resolve) => instance.send(() => object.scheduler.after(0, instance, resolve))),
    getAlarm: async () => (open().alarm === object.alarm.ringing ? null : (open().alarm?.at ?? null)),
    setAlarm: async (at) => open().setAlarm(Number(at)),
    deleteAlarm: async () => open().setAlarm(null),
    deleteAll: async () => open().deleteAll(),
  };
}

function cursorOf({ rows, rowsRead, rowsWritten }) {
  return {
    rowsRead,
    rowsWritten,
    toArray: () => rows,
    raw: () => rows.map(Object.values).values(),
    [Symbol.iterator]: () => rows.values(),
  };
}
