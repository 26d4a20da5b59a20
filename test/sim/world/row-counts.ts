// Cloudflare bills the rows that SQLite visits and writes. workerd counts them in its own build of SQLite, and Node's
// has no such counters. So each condition here gets a call of `visit()` in front, which SQLite makes once for each row.

/** The start of a query's condition, or the end of a query that has none. */
const CONDITION =
  /\b(FROM \w+(?:\([^()]*\))?|UPDATE \w+ SET .*?(?= WHERE ))(?: WHERE |(?= ORDER| GROUP| LIMIT|\)|$))/gi;
const WRITE = /^\s*(?:WITH\b.*?\b)?(INSERT|REPLACE|UPDATE|DELETE)(?: OR \w+)?(?: INTO| FROM)? ["`]?(\w+)/is;

/** What a statement does, and its text with `visit()` put in. Only plain queries and writes are counted. */
export function analyse(sql) {
  const [, verb, table] = WRITE.exec(sql) ?? [];
  const isRead = !verb && /^\s*(?:SELECT|WITH|VALUES|PRAGMA)\b/i.test(sql);
  const counted = (whole, head) => `${head} WHERE visit()${whole === head ? "" : " AND "}`;
  return { isRead, verb: verb?.toUpperCase(), table, text: isRead || verb ? sql.replace(CONDITION, counted) : sql };
}

/** How many rows are billed for each row that a statement changes: the row itself, and its entry in each index. */
export function rowsForEachChange(db, { verb, table, text }) {
  if (!verb || verb === "DELETE") return 1;
  const assigned = /\bSET (.*?)(?: WHERE |$)/is.exec(text)?.[1] ?? "";
  const columns = db.prepare(
    `SELECT list.name AS name, info.name AS column FROM pragma_index_list(?1) list, pragma_index_info(list.name) info
     WHERE list.origin != 'pk' OR NOT (SELECT wr FROM pragma_table_list(?1))`,
  );
  const touched = columns.all(table).filter(({ column }) => verb !== "UPDATE" || assigned.includes(`${column} =`));
  return 1 + new Set(touched.map(({ name }) => name)).size;
}
