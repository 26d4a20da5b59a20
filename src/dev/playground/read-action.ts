import { isRecord } from "../../protocol/index.ts";
import { NotAllowed } from "../discord/index.ts";
import type { Action } from "./wire.ts";

type Test = (value: unknown) => boolean;

const text: Test = (value) => typeof value === "string";
const list: Test = (value) => Array.isArray(value) && value.every(text);
const optional =
  (test: Test): Test =>
  (value) =>
    value === undefined || test(value);
const record =
  (test: Test): Test =>
  (value) =>
    isRecord(value) && Object.values(value).every(test);

const SHAPES: { [A in Action as A["type"]]: Record<Exclude<keyof A, "type">, Test> } = {
  say: { text, replyTo: optional(text), files: optional(list) },
  edit: { message: text, text },
  delete: { message: text },
  react: { message: text, emoji: text },
  join: { target: text },
  leave: { target: text },
  line: { text },
  slash: { name: text, values: record(text), focused: optional(text) },
  menu: { name: text, message: optional(text), target: optional(text) },
  use: { message: text, control: text, values: optional(list) },
  submit: { modal: text, values: record((value) => text(value) || list(value) || typeof value === "boolean") },
  dismiss: { modal: text },
  restart: {},
  skip: { duration: text },
};

export function readAction(body: unknown): Action {
  const fields = (body ?? {}) as Record<string, unknown>;
  const [, shape] = Object.entries(SHAPES).find(([type]) => type === fields.type) ?? [];
  if (!shape) throw new NotAllowed(`An action is JSON with one of these types: ${Object.keys(SHAPES).join(", ")}.`);
  const [wrong] = Object.entries<Test>(shape).find(([name, test]) => !test(fields[name])) ?? [];
  if (wrong) throw new NotAllowed(`The field "${wrong}" of ${fields.type} is missing, or of the wrong type.`);
  return body as Action;
}
