// Answers one question a line. It only translates: the declarations are the public API's, and the code is the Worker's.
import { createInterface } from "node:readline";
import { findCall } from "../../src/commands/index.ts";
import { Inventory } from "../../src/extensions/index.ts";
import { ArgumentError, arg, command, extension } from "../../src/index.ts";
import { offlineGuild } from "../support/offline.ts";
import { translateWith } from "../support/translate.ts";

const BOT = { id: "900000000000009000", role: "900000000000009001" };

function ofType(type, bounds) {
  if (typeof type === "string") return arg[type](bounds);
  if (type.union) return arg.union(type.union.map((choice) => ofType(choice)));
  return type.literal ? arg.literal(type.literal) : arg.flags(toArgs(type.flags));
}

function toArgs(params) {
  const declare = (param) => {
    const base = ofType(param.type, { min: param.min, max: param.max });
    const taking = param.take ? base[param.take]() : base;
    if (param.optional) return taking.optional(param.fallback ?? undefined);
    return "default" in param ? taking.default(param.default) : taking;
  };
  return Object.fromEntries(params.map((param) => [param.name, declare(param)]));
}

const KINDS = {
  async arguments({ guild, params, text, strict }) {
    try {
      return { values: await offlineGuild(guild).parser(toArgs(params), strict)(text) };
    } catch (error) {
      if (!(error instanceof ArgumentError)) throw error;
      return error.param ? { error: error.code, param: error.param } : { error: error.code };
    }
  },
  async prefix({ prefixes, content }) {
    const commands = ["ping", "echo"].map((name) => command({ name, run() {} }));
    const registry = new Inventory({
      prefix: prefixes,
      extensions: [extension({ name: "test", commands })],
    }).singles.get("test");
    const call = await findCall(content, registry, { prefixes, botId: BOT.id, isOwnRole: (id) => id === BOT.role });
    return call ? { command: call.command, text: call.text } : { command: null };
  },
  async translate({ text }) {
    return { text: (await translateWith({ content: text }, (given) => given.toUpperCase())).content };
  },
  async permissions({ guild, member, channel, asked }) {
    const granted = await offlineGuild(guild).member(member).permissions(channel);
    return { granted: asked.filter((name) => granted.has(name)) };
  },
};

for await (const line of createInterface(process.stdin)) {
  const question = JSON.parse(line);
  const answer = await KINDS[question.kind]?.(question).catch((error) => ({ crashed: error.message }));
  console.log(
    JSON.stringify(answer ?? { unsupported: question.kind }, (_, value) => (value?.raw ? value.id : (value ?? null))),
  );
}
