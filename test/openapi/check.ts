// node test/openapi/check.ts OPENAPI.json TRAFFIC_DIR
// Holds the REST traffic that `EDGECOG_TRAFFIC=DIR npm test` left against Discord's own description of its API.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv2020 } from "ajv/dist/2020.js";

const [specFile, directory] = process.argv.slice(2);
const spec = JSON.parse(readFileSync(specFile, "utf8"));
const ajv = new Ajv2020({ strict: false, validateFormats: false, validateSchema: false }).addSchema(spec, "api");

// Fixed words come before parameters, so that /users/@me is not taken for /users/{user_id}.
const templates = Object.keys(spec.paths)
  .sort((a, b) => a.split("{").length - b.split("{").length)
  .map((template) => [template, new RegExp(`^${template.replace(/\{\w+\}/g, "[^/]+")}$`)]);
const pointer = (...keys) => `#/${keys.map((key) => encodeURIComponent(key.replaceAll("/", "~1"))).join("/")}`;

function mismatch(at, value) {
  const validate = ajv.getSchema(`api${at}/content/application~1json/schema`);
  if (!validate) return value === undefined ? undefined : "it has a body, and should have none";
  return validate(value) ? undefined : ajv.errorsText(validate.errors.slice(0, 4));
}

function check({ method, path, query, body, status, response }) {
  const verb = method.toLowerCase();
  const [template] = templates.find(([name, pattern]) => pattern.test(path) && spec.paths[name][verb]) ?? [];
  if (!template) return { name: `${method} ${path}`, problem: "Discord has no such endpoint" };
  const operation = spec.paths[template][verb];
  const key = [String(status), `${String(status)[0]}XX`].find((candidate) => operation.responses[candidate]);
  const name = `${method} ${template} ${key ?? status}`;
  if (!key) return { name, problem: "Discord never answers with this status" };
  // The description gives the codes of field errors as numbers. Discord's reference shows text, as in BASE_TYPE_REQUIRED.
  if (response?.errors) response = JSON.parse(JSON.stringify(response).replace(/"code":"\w+"/g, '"code":0'));
  // It also has permissions in requests as numbers, where the reference has text, and lacks the reference's type for a forward.
  if (body) body = JSON.parse(JSON.stringify(body).replace(/("(?:permissions|allow|deny)":)"(\d+)"/g, "$1$2"));
  if (body?.message_reference?.type === 1) body.message_reference.type = 0;
  if (response) response = JSON.parse(JSON.stringify(response).replace(/(?<="message_reference":\{"type":)1/g, "0"));
  // Of the reference's types of entitlement it has only a subscription, and lacks a purchase.
  if (template.includes("/entitlements"))
    for (const entitlement of [response ?? []].flat()) if (entitlement.type === 1) entitlement.type = 8;
  const wrongResponse = mismatch(
    operation.responses[key].$ref ?? pointer("paths", template, verb, "responses", key),
    response,
  );
  if (wrongResponse) return { name, problem: `response: ${wrongResponse}` };
  // A refused request may have been wrong on purpose.
  if (status >= 400) return { name };
  const unknown = Object.keys(query).find(
    (field) => !operation.parameters?.some((parameter) => parameter.name === field),
  );
  const wrongRequest = unknown
    ? `unknown parameter ${unknown}`
    : body && mismatch(pointer("paths", template, verb, "requestBody"), body);
  return { name, problem: wrongRequest && `request: ${wrongRequest}` };
}

const calls = readdirSync(directory)
  .flatMap((file) => readFileSync(join(directory, file), "utf8").trim().split("\n").filter(Boolean))
  .map((line) => JSON.parse(line))
  // Left out: calls that were never answered, faults that a test injected, and what the local Discord says it lacks.
  .filter(({ status, response }) => status > 0 && status < 500 && status !== 418 && !(status === 429 && !response));
const results = calls.map(check);
const failures = results.filter(({ problem }) => problem);
for (const line of new Set(failures.map(({ name, problem }) => `${name}: ${problem}`))) console.log(line);
console.log(`${new Set(results.map(({ name }) => name)).size} kinds of call`);
console.log(`openapi: ${results.length - failures.length} passed, ${failures.length} failed`);
process.exit(results.length > 0 && failures.length === 0 ? 0 : 1);
