/**
 * The shared tables in the current format. A scope makes each when it first needs it. A new feature keeps its own
 * tables, as features/locks/table.ts does. Cloudflare bills each index of a row as another row written, so the tables
 * with a text key are WITHOUT ROWID, and the index of runs is partial.
 */
export const TABLES: Readonly<Record<string, string>> = {
  edgecog_values:
    "CREATE TABLE edgecog_values (store TEXT, id TEXT, value TEXT NOT NULL, PRIMARY KEY (store, id)) WITHOUT ROWID",
  edgecog_receipts:
    "CREATE TABLE edgecog_receipts (id TEXT PRIMARY KEY, value TEXT, at INTEGER NOT NULL, seen TEXT, owner TEXT) WITHOUT ROWID",
  edgecog_runs: `CREATE TABLE edgecog_runs (
      id TEXT PRIMARY KEY, state TEXT NOT NULL, at INTEGER NOT NULL, wake_at INTEGER,
      tries INTEGER NOT NULL DEFAULT 0, stalls INTEGER NOT NULL DEFAULT 0, pass INTEGER NOT NULL DEFAULT 0,
      input TEXT, log TEXT, progress INTEGER NOT NULL DEFAULT 0, turn TEXT, heard TEXT, tickets TEXT
    ) WITHOUT ROWID;
    CREATE INDEX edgecog_runs_pending ON edgecog_runs (state, wake_at) WHERE wake_at IS NOT NULL`,
  edgecog_history:
    "CREATE TABLE edgecog_history (run TEXT, part INTEGER, log TEXT NOT NULL, PRIMARY KEY (run, part)) WITHOUT ROWID",
  edgecog_marks:
    "CREATE TABLE edgecog_marks (lane TEXT, page INTEGER, lines TEXT NOT NULL, PRIMARY KEY (lane, page)) WITHOUT ROWID",
  edgecog_waits: `CREATE TABLE edgecog_waits (
      run TEXT, step INTEGER, deadline INTEGER NOT NULL, interest TEXT NOT NULL, waiter INTEGER, target TEXT,
      PRIMARY KEY (run, step)
    ) WITHOUT ROWID;
    CREATE INDEX edgecog_waits_target ON edgecog_waits (target)`,
  edgecog_answers: `CREATE TABLE edgecog_answers (
      run TEXT, step INTEGER, position INTEGER, key TEXT NOT NULL, at INTEGER NOT NULL, data TEXT NOT NULL,
      PRIMARY KEY (run, step, position)
    ) WITHOUT ROWID`,
  edgecog_places: `CREATE TABLE edgecog_places (
      key TEXT, place INTEGER, scope TEXT NOT NULL, run TEXT NOT NULL, queued INTEGER NOT NULL, PRIMARY KEY (key, place)
    ) WITHOUT ROWID`,
  edgecog_loops: "CREATE TABLE edgecog_loops (name TEXT PRIMARY KEY, state TEXT NOT NULL) WITHOUT ROWID",
  edgecog_jobs: `CREATE TABLE edgecog_jobs (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, at INTEGER NOT NULL, body TEXT NOT NULL);
    CREATE INDEX edgecog_jobs_due ON edgecog_jobs (at)`,
  edgecog_leases: "CREATE TABLE edgecog_leases (scope TEXT PRIMARY KEY, until INTEGER NOT NULL) WITHOUT ROWID",
  edgecog_watched: `CREATE TABLE edgecog_watched (scope TEXT PRIMARY KEY, at INTEGER NOT NULL) WITHOUT ROWID;
    CREATE INDEX edgecog_watched_due ON edgecog_watched (at)`,
  edgecog_interests:
    "CREATE TABLE edgecog_interests (scope TEXT PRIMARY KEY, revision INTEGER NOT NULL, interest TEXT) WITHOUT ROWID",
  edgecog_recordings:
    "CREATE TABLE edgecog_recordings (number INTEGER PRIMARY KEY AUTOINCREMENT, due INTEGER NOT NULL, body TEXT NOT NULL)",
  edgecog_chunks:
    "CREATE TABLE edgecog_chunks (key INTEGER PRIMARY KEY, duration INTEGER NOT NULL, bytes INTEGER NOT NULL, file BLOB)",
  edgecog_cache:
    "CREATE TABLE edgecog_cache (part TEXT PRIMARY KEY, epoch TEXT NOT NULL, at INTEGER NOT NULL, value TEXT NOT NULL) WITHOUT ROWID",
};

/**
 * Entry n takes the shared tables from format n to n + 1. From format 5 on, a scope may lack any of them, so a later
 * migration must leave a missing table alone.
 */
export const MIGRATIONS: readonly string[] = [
  `CREATE TABLE edgecog_values (store TEXT, id TEXT, value TEXT NOT NULL, PRIMARY KEY (store, id)) WITHOUT ROWID;
   CREATE TABLE edgecog_receipts (id TEXT PRIMARY KEY, value TEXT, at INTEGER NOT NULL) WITHOUT ROWID;
   CREATE TABLE edgecog_runs (
     id TEXT PRIMARY KEY, state TEXT NOT NULL, at INTEGER NOT NULL, wake_at INTEGER,
     tries INTEGER NOT NULL DEFAULT 0, stalls INTEGER NOT NULL DEFAULT 0, pass INTEGER NOT NULL DEFAULT 0,
     input TEXT, log TEXT
   ) WITHOUT ROWID;
   CREATE INDEX edgecog_runs_pending ON edgecog_runs (state, wake_at) WHERE wake_at IS NOT NULL;
   CREATE TABLE edgecog_history (run TEXT, part INTEGER, log TEXT NOT NULL, PRIMARY KEY (run, part)) WITHOUT ROWID;
   CREATE TABLE edgecog_waits (
     run TEXT, step INTEGER, deadline INTEGER NOT NULL, interest TEXT NOT NULL, PRIMARY KEY (run, step)
   ) WITHOUT ROWID;
   CREATE TABLE edgecog_answers (
     run TEXT, step INTEGER, position INTEGER, key TEXT NOT NULL, at INTEGER NOT NULL, data TEXT NOT NULL,
     PRIMARY KEY (run, step, position)
   ) WITHOUT ROWID;
   CREATE TABLE edgecog_places (
     key TEXT, place INTEGER, scope TEXT NOT NULL, run TEXT NOT NULL, queued INTEGER NOT NULL, PRIMARY KEY (key, place)
   ) WITHOUT ROWID;
   CREATE TABLE edgecog_loops (name TEXT PRIMARY KEY, state TEXT NOT NULL) WITHOUT ROWID;
   CREATE TABLE edgecog_jobs (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, at INTEGER NOT NULL, body TEXT NOT NULL);
   CREATE INDEX edgecog_jobs_due ON edgecog_jobs (at);
   CREATE TABLE edgecog_leases (scope TEXT PRIMARY KEY, until INTEGER NOT NULL) WITHOUT ROWID;
   CREATE TABLE edgecog_watched (scope TEXT PRIMARY KEY, at INTEGER NOT NULL) WITHOUT ROWID;
   CREATE INDEX edgecog_watched_due ON edgecog_watched (at);
   CREATE TABLE edgecog_interests (scope TEXT PRIMARY KEY, revision INTEGER NOT NULL, interest TEXT) WITHOUT ROWID;
   CREATE TABLE edgecog_recordings (number INTEGER PRIMARY KEY AUTOINCREMENT, due INTEGER NOT NULL, body TEXT NOT NULL);
   CREATE TABLE edgecog_chunks (key INTEGER PRIMARY KEY, duration INTEGER NOT NULL, bytes INTEGER NOT NULL, file BLOB);
   CREATE TABLE edgecog_cache (part TEXT PRIMARY KEY, epoch TEXT NOT NULL, at INTEGER NOT NULL, value TEXT NOT NULL) WITHOUT ROWID;`,
  `ALTER TABLE edgecog_runs ADD COLUMN progress INTEGER NOT NULL DEFAULT 0;
   ALTER TABLE edgecog_runs ADD COLUMN turn TEXT;
   ALTER TABLE edgecog_runs ADD COLUMN heard TEXT;
   UPDATE edgecog_runs SET wake_at = at WHERE state = 'begun';
   ALTER TABLE edgecog_receipts ADD COLUMN seen TEXT;`,
  "CREATE TABLE edgecog_marks (lane TEXT, page INTEGER, lines TEXT NOT NULL, PRIMARY KEY (lane, page)) WITHOUT ROWID",
  `ALTER TABLE edgecog_runs ADD COLUMN tickets TEXT;
   ALTER TABLE edgecog_waits ADD COLUMN waiter INTEGER;
   ALTER TABLE edgecog_waits ADD COLUMN target TEXT;
   UPDATE edgecog_waits SET waiter = step, target = CASE interest ->> 'type'
     WHEN 'INTERACTION_CREATE' THEN coalesce('form ' || (interest ->> 'customId'), 'click ' || (interest ->> 'messageId'))
     ELSE coalesce('reaction ' || (interest ->> 'messageId'), 'message ' || (interest ->> 'channelId'))
       || ' ' || coalesce(interest ->> 'userId', 'anyone') END;
   CREATE INDEX edgecog_waits_target ON edgecog_waits (target);
   ALTER TABLE edgecog_receipts ADD COLUMN owner TEXT;
   INSERT INTO edgecog_meta SELECT 'givenUpAt', min(at) FROM edgecog_runs WHERE state = 'aside' HAVING count(*) > 0;`,
  // Format 5 changes no table. Its number keeps out an earlier edgecog, which would expect every table to exist.
  "SELECT 1",
];
