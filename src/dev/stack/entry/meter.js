// Counts as Cloudflare bills. Rows are SQLite's own counts, which include indexes and deletes, and each change of the alarm.

/** `requests` are the calls of Durable Objects, and `started` the objects that were woken. */
export const NOTHING = {
  workerRequests: 0,
  requests: 0,
  alarms: 0,
  socketMessages: 0,
  started: 0,
  rowsWritten: 0,
  rowsRead: 0,
};
export const counts = { ...NOTHING };

let isCounting = true;

/** For the local tools' own questions. */
export function uncounted(work) {
  isCounting = false;
  try {
    return work();
  } finally {
    isCounting = true;
  }
}

export function countRows(storage) {
  const { sql } = storage;
  const exec = sql.exec.bind(sql);
  sql.exec = (...args) => {
    const cursor = exec(...args);
    if (!isCounting || args[0].includes("__miniflare_")) return cursor;
    // A cursor knows its counts once it has been read, which edgecog does at once.
    queueMicrotask(() => {
      counts.rowsWritten += cursor.rowsWritten;
      counts.rowsRead += cursor.rowsRead;
    });
    return cursor;
  };
  for (const name of ["setAlarm", "deleteAlarm"]) {
    const change = storage[name].bind(storage);
    storage[name] = (...args) => {
      if (isCounting) counts.rowsWritten++;
      return change(...args);
    };
  }
}
