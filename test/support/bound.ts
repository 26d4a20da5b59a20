import { readFileSync } from "node:fs";
import { newProject } from "./new-project.ts";

const TOML = `
[vars]
SHAPE = { sides = 3 }
[ai]
binding = "AI"
[assets]
directory = "public"
binding = "ASSETS"
not_found_handling = "single-page-application"
[[kv_namespaces]]
binding = "KV"
[[r2_buckets]]
binding = "FILES"
[[d1_databases]]
binding = "DB"
database_name = "notes"
[[queues.producers]]
binding = "WORK"
queue = "work"
[[queues.consumers]]
queue = "work"
max_batch_timeout = 0
[[ratelimits]]
name = "LIMIT"
namespace_id = "1"
simple = { limit = 5, period = 60 }
[[services]]
binding = "SELF"
service = "garden"
entrypoint = "Maths"
[[services]]
binding = "OTHER"
service = "other"
[[durable_objects.bindings]]
name = "COUNTER"
class_name = "Counter"
script_name = "garden"
[exports.Counter]
type = "durable-object"
storage = "sqlite"
[[durable_objects.bindings]]
name = "THEIRS"
class_name = "Counter"
script_name = "other"
[[workflows]]
binding = "FLOW"
name = "flow"
class_name = "Flow"
[[tail_consumers]]
service = "tails"
[[vectorize]]
binding = "VECTORS"
index_name = "vectors"
[[analytics_engine_datasets]]
binding = "POINTS"
[[send_email]]
name = "MAIL"
[images]
binding = "IMAGES"
`;

/** A new project with the bot of test/bots/bound.ts, and a binding of each common kind. */
export async function boundProject() {
  const project = await newProject({
    toml: TOML,
    files: {
      "src/index.ts": readFileSync("test/bots/bound.ts"),
      "public/index.html": "<p>Home</p>",
      "public/rules.txt": "Be kind.",
      "migrations/2_notes.sql": "CREATE TABLE notes (id INTEGER PRIMARY KEY, text TEXT); -- a; comment",
      "migrations/10_stars.sql": "ALTER TABLE notes ADD stars TEXT DEFAULT ';*';",
    },
  });
  project.edit("wrangler.toml", (text) => text.replace('name = "bot"', 'name = "garden"'));
  return project;
}
