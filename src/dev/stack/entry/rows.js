// Counts rows as Cloudflare bills them: SQLite's own counts, which include indexes and deletes, and each change of the alarm.

export function countRows(storage, counts) {
  const { sql } = storage;
  const exec = sql.exec.bind(sql);
  sql.exec = (...args) => {
    const cursor = exec(...args);
    if (args[0].includes("__miniflare_")) return cursor;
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
      counts.rowsWritten++;
      return change(...args);
    };
  }
}
