// Counts usage as Cloudflare bills it. The numbers of rows are SQLite's own, which include indexes and deletes. Each
// change of the alarm counts as a written row too.

/** The initial counts. `requests` counts calls of Durable Objects, and `started` counts the objects that were woken. */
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

/** The real clock. This module is loaded before the bot, which replaces `Date.now` inside its handlers. */
export const machineTime = Date.now;

let isCounting = true;

/**
 * Runs `work` without counting its rows, so that the local tools' own queries are not billed to the bot. That lasts
 * only until `work` returns, so it does not cover what follows an `await`.
 */
export function uncounted(work) {
  isCounting = false;
  try {
    return work();
  } finally {
    isCounting = true;
  }
}

/** Matches one SQL token: a comment, a quoted string or name, a word, or a semicolon. */
const TOKEN = /--.*|\/\*[\s\S]*?\*\/|'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|\w+|;/g;

/** Splits SQL into statements. A trigger contains semicolons, and ends only at `; END`. */
export function statementsOf(sql) {
  const statements = [];
  let [start, words] = [0, []];
  for (const { 0: token, index } of sql.includes(";") ? sql.matchAll(TOKEN) : []) {
    if (/^(?:--|\/\*)/.test(token)) continue;
    const isInTrigger = words.slice(1, 3).includes("TRIGGER") && words[0] === "CREATE";
    if (token !== ";" || (isInTrigger && words.slice(-2).join(" ") !== "; END")) words.push(token.toUpperCase());
    else if (words.length > 0) {
      statements.push(sql.slice(start, index + 1));
      [start, words] = [index + 1, []];
    }
  }
  return words.length > 0 || statements.length === 0 ? [...statements, sql.slice(start)] : statements;
}

/** The default account of `watchRows`. It has no limits, and only adds the usage to `counts`. */
const METER = {
  spend(allowance, amount = 1) {
    counts[allowance] += amount;
  },
  require() {},
  isUsedUp: () => false,
};

/**
 * Wraps a Durable Object's storage, so that the rows that it reads and writes are charged to `account`. A query throws
 * if it needs an allowance that is used up.
 */
export function watchRows(storage, account = METER) {
  const { sql } = storage;
  const exec = sql.exec.bind(sql);
  const execOne = (...args) => {
    const cursor = exec(...args);
    // The rows are charged in a microtask, because a cursor's counts are final only after it has been read, which
    // edgecog does at once.
    queueMicrotask(() => {
      account.spend("rowsWritten", cursor.rowsWritten);
      account.spend("rowsRead", cursor.rowsRead);
    });
    return cursor;
  };
  // Runs the statements in `text` one by one, because a cursor counts the rows of only the last of several. `values`
  // are bound to the last statement, whose cursor is returned.
  const execEach = (text, values) => {
    const statements = statementsOf(text);
    const last = statements.pop();
    for (const statement of statements) execOne(statement).toArray();
    return execOne(last, ...values);
  };
  sql.exec = (text, ...values) => {
    if (!isCounting || text.includes("__miniflare_")) return exec(text, ...values);
    account.require("rowsRead");
    if (!account.isUsedUp("rowsWritten")) return execEach(text, values);
    return storage.transactionSync(() => {
      const cursor = execEach(text, values);
      if (cursor.rowsWritten > 0) account.require("rowsWritten");
      return cursor;
    });
  };
  for (const name of ["setAlarm", "deleteAlarm"]) {
    const change = storage[name].bind(storage);
    storage[name] = async (...args) => {
      if (isCounting) account.require("rowsWritten");
      if (isCounting) account.spend("rowsWritten");
      return change(...args);
    };
  }
}
